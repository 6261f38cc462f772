link:
  antennas: 300
  noise_power: 10 mW
  users: [{ power: 25 dBm, angle: -20 deg }, { power: 25 dBm, angle: 30 deg }]
channel: { model: rician, k_factor: 0 dB, correlation: 0.2 }
impairments: { interferer: { power: 10 mW, duty_cycle: 1e-3 } }
run: { symbols: 12_000, estimator: importance }
budgets: { sser: 1e-5 }
