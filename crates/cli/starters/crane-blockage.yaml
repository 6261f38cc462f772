# A crane passes in front of a sensor. Does a receiver that tracks its gains keep the link, and get it back?
#
# Try `--set detector.gains=initial` for a receiver that does not learn.
version: 1
name: crane-blockage

link:
  antennas: 256
  noise_power: 10 mW
  users:
    - { power: 25 dBm }
    - { power: 25 dBm }

detector:
  gains: tracked

script:
  - { at: 400 ms, name: approaching, ramp: 100 ms, set: { link.users.1.path_gain: -6 dB } }
  - { at: 500 ms, name: blocked }
  - { at: 800 ms, name: adapted, redesign: true }
  - { at: 1200 ms, name: clearing, redesign: true, set: { link.users.1.path_gain: 0 dB } }
  - { at: 1250 ms, name: recovered }

control:
  message_bytes: 4
  survival_time: 1 ms

run:
  symbols: 400_000
  symbol_rate: 200 kHz

budgets:
  segments:
    start: { sser: 1e-3 }
    blocked: { sser: 5e-2 }
    adapted: { sser: 1e-3 }
    recovered: { sser: 1e-3, survival_violations: 0 }
