# How much do freely placed levels gain over the paper's nested ones, at four levels a user?
#
# `simolab design free-levels.yaml --compare` also shows what the gain costs in sensitivity to the path gains.
version: 1
name: free-levels

link:
  antennas: 1024
  noise_power: 1 mW
  users:
    - { power: 316 mW, order: 4 }
    - { power: 316 mW, order: 4 }

run:
  symbols: 100_000

sweep:
  design.method: [med, serm, serm-exact, serm-free]
  link.antennas: [512, 1024, 2048]
