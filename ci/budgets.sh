#!/usr/bin/env bash
# Runs the shipped scenarios through the binary, and shows that their budgets can fail.
source "$(dirname "$0")/common.sh"
build

for scenario in testbed-configs/*.yaml; do
    radio=()
    if grep -q '^radio:' "$scenario"; then radio=(--with-radio); fi
    expect 0 isolated simolab run "$scenario" "${radio[@]}"
done

quickstart=testbed-configs/quickstart.yaml
expect 1 simolab run $quickstart --set design.method=med
says 'FAIL +sser'
expect 1 simolab run $quickstart --set run.symbols=6400 --set 'run.inject_delay={stage: medium, delay: 6 ms}'
says 'FAIL +latency.p50'
expect 1 simolab run testbed-configs/crane-blockage.yaml --set detector.gains=initial
says 'FAIL +sser in blocked'
