#!/usr/bin/env bash
# Runs every shipped scenario through the binary, holds the results against their budgets and against
# ci/baseline.json, and shows that both gates can fail. `--update` writes a new baseline.
#
# The results, with junit.xml and summary.md, stay in target/ci-results.
source "$(dirname "$0")/common.sh"
install_packages jq
build

results=$target/ci-results
expect 0 isolated simolab run testbed-configs --with-radio --out "$results" --overwrite
[ "$(jq '.reports | length' "$results/report.json")" = "$(find testbed-configs -name '*.yaml' | wc -l)" ] ||
    fail "not every scenario was run"

if [ "${1:-}" = --update ]; then
    # Latency is left to the budgets, as it is not comparable between the machines that run this.
    jq --compact-output 'def rate: {symbols, symbol_errors, sser, ci95, variance_inflation, importance};
        def segments: if length > 1 then map({name, errors: (.errors | rate)}) else [] end;
        def packets: if . then {control: del(.users)} else {} end;
        def point: {params, errors: (.errors | rate), segments: (.segments | segments)} + (.control | packets);
        .reports |= map({format, version, name, seed, verdict, points: (.points | map(point))})' \
        "$results/report.json" >ci/baseline.json
fi
expect 0 simolab compare ci/baseline.json "$results" --out "$results/comparison" --overwrite

quickstart=testbed-configs/quickstart.yaml
expect 1 simolab run $quickstart --set design.method=med --out "$scratch/med"
says 'FAIL +sser'
expect 1 simolab compare "$results/quickstart" "$scratch/med"
says 'FAIL +quickstart +sser'
expect 1 simolab run $quickstart --set run.symbols=6400 --set 'run.inject_delay={stage: medium, delay: 6 ms}' --out "$scratch/slow"
says 'FAIL +latency.p50'
expect 1 simolab compare "$results/quickstart" "$scratch/slow"
says 'FAIL +quickstart +latency.p50'
expect 1 simolab run testbed-configs/crane-blockage.yaml --set detector.gains=initial
says 'FAIL +sser in blocked'
expect 1 simolab run testbed-configs/one-in-a-billion.yaml --set design.method=med
says 'FAIL +sser'

# Batched sends are refused for datagrams above the MTU, and must then go one by one without a loss.
batched=(simolab run testbed-configs/hil-conducted.yaml --with-radio --set radio.batch_sends=true
    --set 'radio.software={}' --set 'run={mode: batch, symbols: 1e4}' --set 'budgets={frame_loss: 0}')
expect 0 isolated sh -c 'ip link set lo mtu 1280 && exec "$@"' sh "${batched[@]}"
says 'batch_sends: the system refused'
expect 0 isolated "${batched[@]}"
if grep refused "$scratch/output"; then fail "batched sends were refused within the MTU"; fi
