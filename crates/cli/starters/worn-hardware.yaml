# Does the link ride out leaky transmitters, a welder's bursts and antennas that fail one by one?
version: 1
name: worn-hardware

link:
  antennas: 256
  noise_power: 10 mW
  users:
    - { power: 25 dBm }
    - { power: 25 dBm }

detector:
  gains: tracked
  thresholds: trained

impairments:
  tx_leakage: -25 dB
  compression: { saturation: 33 dBm }
  gain_mismatch: 1 dB
  dc_offset: 2 mW

script:
  - at: 500 ms
    name: welding
    set: { impairments.interferer: { power: 20 mW, duty_cycle: 0.05, burst_symbols: 20 } }
  - { at: 1 s, name: failing, ramp: 500 ms, set: { impairments.dead_antennas: 64 } }
  - { at: 1.5 s, name: degraded, set: { impairments.interferer: null } }

run:
  symbols: 400_000

budgets:
  sser: 1e-2
  segments:
    degraded: { sser: 5e-3 }
