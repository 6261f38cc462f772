# Can two sensors share a 128-antenna link in real time, within an error and a latency budget?
version: 1
name: quickstart
seed: 1

link:
  antennas: 128
  noise_power: 10 mW        # at each antenna
  users:                    # `power` limits the average; `order` is the number of levels
    - { power: 25 dBm, path_gain: 0 dB, order: 2 }
    - { power: 25 dBm, path_gain: 0 dB, order: 2 }

design:
  method: serm              # the paper's design; `med` is its baseline

run:
  mode: realtime            # `batch` runs unpaced on all cores
  symbols: 400_000
  symbol_rate: 200 kHz
  frame_symbols: 32

budgets:
  sser: 4.5e-3              # theory gives 3.7e-3 for serm and 6.0e-3 for med
  latency: { p50: 5 ms }    # a wide margin, so that a busy machine passes too
