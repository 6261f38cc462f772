# When is the paper's scheme the right one? Three ways for two users at 15 dB to send 32 bytes each.
#
# A run shows what each makes of 24 antennas. `simolab design three-schemes.yaml --target-per 1e-9` gives the
# antennas and the cycle that each needs. Add `--set impairments.linewidth="100 Hz"` and a target that can be
# counted, such as 1e-3, for the price of cheap oscillators.
version: 1
name: three-schemes

link:
  antennas: 24
  noise_power: 10 mW
  users:
    - { power: 25 dBm }
    - { power: 25 dBm }

control:
  message_bytes: 32

run:
  estimator: importance
  symbols: 4e5

sweep:
  link.scheme: [energy, block, coherent]
  channel.coherence_symbols: [256, 1024]
