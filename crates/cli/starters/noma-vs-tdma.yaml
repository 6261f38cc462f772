# Is sending at once worth it, when taking turns carries the same bits with far fewer antennas?
#
# Taking turns wins on errors. Sending at once wins on time: a one-bit message from each user takes one
# symbol instead of two.
version: 1
name: noma-vs-tdma

link:
  antennas: 64
  noise_power: 10 mW
  users:
    - { power: 316 mW }
    - { power: 316 mW }

control:
  message_bits: 1

sweep:
  link.access: [noma, tdma]
  link.antennas: [8, 16, 32, 64, 128]
