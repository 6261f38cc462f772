# Does the 128-antenna link keep its error rate through a radio with one channel and a cable?
#
# `simolab run hil-conducted.yaml --with-radio` answers that with the software radio below. For GNU Radio
# or a device, start hil/bridge.py and leave the flag out.
version: 1
name: hil-conducted

link:
  antennas: 128
  noise_power: 10 mW
  users:
    - { power: 25 dBm }
    - { power: 25 dBm }

run:
  symbols: 60_000
  symbol_rate: 10 kHz

radio:
  protocol: gnuradio
  mode: conducted
  send_to: 127.0.0.1:52001
  listen: 127.0.0.1:52002
  software:                 # the receiver is told none of this
    delay_samples: 57
    gain: -9 dB
    phase: 40 deg
    dc_offset: -40 dB
    noise: -70 dB
    loss_to_radio: 1e-4
    loss_from_radio: 1e-4

budgets:
  sser: 5e-3
  frame_loss: 5e-2
  latency: { p50: 20 ms }
