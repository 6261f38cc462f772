link: { antennas: 23, noise_power: 10 mW, users: [{ power: 25 dBm }, { power: 22 dBm }] }
channel: { doppler: 900 Hz }
run: { symbols: 150_000 }
