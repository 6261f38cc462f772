# How few ADC bits can the link live with, and how much of the loss do trained thresholds win back?
version: 1
name: low-resolution-adc

link:
  antennas: 256
  noise_power: 10 mW
  users:
    - { power: 25 dBm }
    - { power: 25 dBm }

impairments:
  adc: { bits: 3, full_scale: 4 W }     # 6 dB above the top sum level

run:
  symbols: 300_000

sweep:
  impairments.adc.bits: [2, 3, 4, 8]
  detector.thresholds: [ml, trained]
