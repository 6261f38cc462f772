# Can two drives, 20 m and 35 m from the array, report every 500 µs and each lose fewer than one packet in a billion?
version: 1
name: motion-control

link:
  antennas: 512
  carrier: 3.75 GHz
  environment: dh           # dense clutter, with the array above it; shadowing follows from the seed
  bandwidth: 1 MHz
  noise_figure: 7 dB
  users:
    - { power: 0 dBm, distance: 20 m, angle: -25 deg }
    - { power: 0 dBm, distance: 35 m, angle: 40 deg }

channel:
  model: rician
  k_factor: 3 dB
  correlation: 0.4
  doppler: 125 Hz           # 10 m/s

control:
  message_bytes: 32
  cycle_time: 500 us
  survival_time: 1 ms      # outages are counted by `run.estimator: direct`

run:
  estimator: importance
  symbols: 4e5
  symbol_rate: 1 MHz

budgets:
  worst_packet_error_rate: 1e-9
  cycle_time: 300 us
