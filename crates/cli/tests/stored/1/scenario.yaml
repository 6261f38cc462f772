version: 1
link:
  antennas: 8
  noise_power: 10 mW
  users: [{ power: 25 dBm }, { power: 22 dBm, angle: 30 deg }]
channel: { model: rician, k_factor: 3 dB, correlation: 0.3, coherence_symbols: 4 }
script:
  - { at: 1 ms, name: weaker, set: { link.users.1.path_gain: -3 dB } }
control: { message_bits: 2, survival_time: 50 us }
run: { symbols: 300_000 }
budgets: { sser: 0.5 }
