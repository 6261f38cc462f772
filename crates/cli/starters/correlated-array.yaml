# How much reliability does a compact array lose to correlation, and does a line of sight give it back?
version: 1
name: correlated-array

link:
  antennas: 128
  noise_power: 10 mW
  users:
    - { power: 25 dBm, angle: -20 deg }
    - { power: 25 dBm, angle: 30 deg }

channel:
  model: rician
  k_factor: 0

run:
  symbols: 300_000

sweep:
  channel.k_factor: [0, 3 dB]
  channel.correlation: { from: 0, to: 0.9, step: 0.3 }
