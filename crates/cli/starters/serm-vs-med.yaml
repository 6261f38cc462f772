# Does the paper's design (SERM) beat evenly spaced sums (MED), and when does it gain the most?
#
# SERM wins once the array is large, and by more as the weak user's gain nears the strong one's. With
# a very weak user and a small array MED is better, as SERM is only optimal as N grows. The paper does
# not give the gains and the noise behind its figure, so these are not that figure's values.
version: 1
name: serm-vs-med

link:
  antennas: 128
  noise_power: 10 mW
  users:
    - { power: 25 dBm, path_gain: 0 dB }
    - { power: 25 dBm, path_gain: 0 dB }

run:
  symbols: 500_000

sweep:
  link.users.0.path_gain: [-20 dB, -10 dB, 0 dB]
  design.method: [med, serm]
  link.antennas: [64, 128, 256, 384, 1024]
