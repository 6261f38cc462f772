link: { antennas: 64, noise_power: 10 mW, users: [{ power: 25 dBm }, { power: 25 dBm }] }
run: { mode: realtime, symbols: 32 }
budgets: { frame_loss: 1e-9, sser: 0.5 }
