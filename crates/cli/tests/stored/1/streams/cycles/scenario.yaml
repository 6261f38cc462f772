link:
  antennas: 128
  carrier: 3.75 GHz
  environment: dh
  bandwidth: 1 MHz
  noise_figure: 7 dB
  users: [{ power: 0 dBm, distance: 20 m }, { power: 0 dBm, distance: 35 m }]
channel: { coherence_symbols: 100 }
control: { message_bytes: 4, cycle_time: 200 us, survival_time: 200 us }
run: { symbols: 100_000 }
