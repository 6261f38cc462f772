#!/usr/bin/env bash
# Runs the examples that add a part, draws their reports, and checks what their comments claim.
source "$(dirname "$0")/common.sh"
install_packages jq
cargo build --quiet --locked --workspace --bins --examples

for name in detector channel; do
    [ "$(wc -l <"crates/orchestrator/examples/$name.rs")" -lt 80 ] || fail "the $name example has grown too long"
    expect 0 "$target/debug/examples/$name" "$scratch/$name.json"
    expect 0 "$target/debug/simolab" report "$scratch/$name.json"
    [ -s "$scratch/$name/plots/sser.svg" ] || fail "the $name example's report has no plot"
done
expect 0 jq --exit-status '.points | map(.errors.ci95) | .[0][1] < .[1][0] and .[5][1] < .[4][0]' "$scratch/detector.json"
# With every antenna visible it is the ideal channel, and with half of them it is that of 128 antennas.
expect 0 jq --exit-status '.points | (.[0] | .errors.ci95[0] < .design.sser and .design.sser < .errors.ci95[1])
    and (.[2].errors.sser / 3.72e-3 - 1 | fabs) < 0.21' "$scratch/channel.json"
