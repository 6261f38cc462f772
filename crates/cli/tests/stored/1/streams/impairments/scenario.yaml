link: { antennas: 48, noise_power: 10 mW, users: [{ power: 25 dBm }, { power: 25 dBm }] }
impairments:
  tx_leakage: -25 dB
  compression: { saturation: 33 dBm }
  gain_mismatch: 1 dB
  dead_antennas: 3
  dc_offset: 2 mW
  adc: { bits: 5, full_scale: 6 W }
  interferer: { power: 20 mW, duty_cycle: 0.1, burst_symbols: 20 }
run: { symbols: 60_000 }
sweep: { detector: [{ gains: known }, { gains: tracked, thresholds: trained }] }
