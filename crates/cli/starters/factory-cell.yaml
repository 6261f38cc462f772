# Can 20 sensors in a factory hall each report every millisecond, and lose fewer than one packet in a billion?
version: 1
name: factory-cell

link:
  antennas: 800             # `simolab design --target-per 1e-9` finds what is needed
  carrier: 3.75 GHz
  environment: dh           # dense clutter, with the array above it; shadowing follows from the seed
  bandwidth: 3 MHz
  noise_figure: 7 dB
  group_size: 2             # ten pairs take turns
  users:
    - { power: 0 dBm, distance: 15 m, count: 6 }
    - { power: 0 dBm, distance: 30 m, count: 8 }
    - { power: 0 dBm, distance: 50 m, count: 6 }

channel:
  doppler: 125 Hz           # 10 m/s

control:
  message_bytes: 32
  cycle_time: 1 ms

run:
  estimator: importance
  symbols: 1e6
  symbol_rate: 3 MHz

budgets:
  worst_packet_error_rate: 1e-9
  cycle_time: 1 ms
