# Do 768 antennas give fewer than one error in a billion symbols? Importance sampling tells in seconds.
#
# They do with the paper's design. With `--set design.method=med` they do not.
version: 1
name: one-in-a-billion

link:
  antennas: 768
  noise_power: 10 mW
  users:
    - { power: 316 mW }
    - { power: 316 mW }

run:
  estimator: importance
  stop: { precision: 2% }   # of the estimate, at 95% confidence

budgets:
  sser: 1e-9
