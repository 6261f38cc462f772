# Can the receiver find and separate two users from the streams of 32 antennas, knowing only its pilots?
#
# `simolab run hil-over-the-air.yaml --with-radio` lets the software radio play the air.
version: 1
name: hil-over-the-air

link:
  antennas: 32
  noise_power: 10 mW
  users:
    - { power: 25 dBm }
    - { power: 25 dBm }

run:
  symbols: 40_000
  symbol_rate: 10 kHz
  frame_symbols: 128

radio:
  mode: over-the-air
  send_to: 127.0.0.1:52001
  listen: 127.0.0.1:52002
  payload_bytes: 1464       # whole pairs of samples, so that a lost datagram cannot swap the users
  software: { delay_samples: 12, gain: -3 dB }

budgets:
  sser: 0.11                # theory gives 0.091 for so few antennas
  frame_loss: 5e-2
