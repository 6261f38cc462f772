link: { antennas: 3, noise_power: 10 mW, users: [{ power: 25 dBm }, { power: 25 dBm }] }
channel: { model: trace, trace: trace.npy, coherence_symbols: 7, normalize: true }
run: { symbols: 200_000 }
budgets: { sser: 0.9 }
