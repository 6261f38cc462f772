#!/usr/bin/env bash
# Holds importance sampling of packets against packets that are counted by direct draws, below 1e-6, and shows
# that the shipped cell's budget can fail.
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
