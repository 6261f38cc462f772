link: { antennas: 100, noise_power: 1 mW, users: [{ power: 1 W, order: 3 }, { power: 2 W, order: 5 }] }
run: { symbols: 30_000 }
sweep: { link.access: [noma, tdma] }
