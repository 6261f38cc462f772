link:
  antennas: 8
  noise_power: 10 mW
  users: [{ power: 25 dBm }]
run: { symbols: 64 }
budgets: { sser: 0.9 }
