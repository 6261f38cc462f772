#!/usr/bin/env bash
# Holds importance sampling of packets against packets that are counted by direct draws, below 1e-6, and shows
# that the shipped cell's budget can fail. Then the same for the block receiver near 1e-4, or with `--long` to 1e-6.
source "$(dirname "$0")/common.sh"
install_packages jq
build

# At a high SNR the failures come from a handful of deep fades, too few to measure a rate by. So this is 0 dB.
cat >"$scratch/pair.yaml" <<'END'
link:
  antennas: 128
  noise_power: 316 mW
  users: [{ power: 316 mW, angle: -25 deg }, { power: 316 mW, angle: 40 deg }]
control: { message_bits: 2 }
run: { symbol_rate: 2 MHz }
END

# agree ANTENNAS CHANNEL: the rates of failed cycles are within 3.5 standard errors, which are under a fifth.
agree() {
    local run=(simolab run "$scratch/pair.yaml" --json --set "link.antennas=$1" --set "channel={model: rician, $2}")
    "${run[@]}" --set run.estimator=importance --set run.symbols=4e5 >"$scratch/weighted.json"
    "${run[@]}" --set run.estimator=direct --set run.symbols=5e8 >"$scratch/counted.json"
    # The inflation is that of two users' packets, which count as one trial.
    expect 0 jq --exit-status --compact-output --slurp 'map(.points[0].control) as [$weighted, $counted]
        | {importance: $weighted.cycle_error_rate, direct: $counted.cycle_error_rate, failed: $counted.failed_cycles}
        | .error = ($counted.variance_inflation / 2 / (.importance * $counted.cycles) | sqrt)
        | ., (.importance <= 1e-6 and .error < 0.2 and (.direct / .importance - 1 | fabs) < 3.5 * .error)' \
        "$scratch/weighted.json" "$scratch/counted.json"
    head -1 "$scratch/output"
}
agree 725 'k_factor: 3 dB, correlation: 0.4, doppler: 400 Hz'
agree 615 'k_factor: 10 dB, correlation: 0.9, doppler: 500 Hz'
agree 655 'k_factor: 6 dB, correlation: 0.6, doppler: 300 Hz'

expect 1 simolab run testbed-configs/factory-cell.yaml --set link.antennas=533
says 'FAIL +worst_packet_error_rate'

cat >"$scratch/block.yaml" <<'END'
link: { scheme: block, antennas: 8, noise_power: 10 mW, users: [{ power: 316 mW, count: 2 }] }
channel: { coherence_symbols: 256 }
control: { message_bits: 256 }
END

# blocks_agree ANTENNAS SYMBOLS: the blind receiver's failed cycles are within 3.5 standard errors of the estimate.
blocks_agree() {
    local run=(simolab run "$scratch/block.yaml" --json --set "link.antennas=$1")
    "${run[@]}" --set run.estimator=importance --set run.symbols=1e6 >"$scratch/weighted.json"
    "${run[@]}" --set "run.symbols=$2" >"$scratch/counted.json"
    expect 0 jq --exit-status --compact-output --slurp 'map(.points[0].control) as [$weighted, $counted]
        | {importance: $weighted.cycle_error_rate, counted: $counted.cycle_error_rate, failed: $counted.failed_cycles}
        | .error = (1 / (.importance * $counted.cycles) | sqrt)
        | ., (.error < 0.2 and (.counted / .importance - 1 | fabs) < 3.5 * .error)' \
        "$scratch/weighted.json" "$scratch/counted.json"
    head -1 "$scratch/output"
}
blocks_agree 11 2e8
# Counting near 1e-5 and 1e-6 takes a quarter of an hour of two cores.
if [ "${1:-}" = --long ]; then
    blocks_agree 13 1.5e9
    blocks_agree 16 7.5e9
fi
