#!/usr/bin/env bash
# Measures the link against a radio with a clock of its own: the latency after a pause, the latency with
# the rate 2% off, and the loss beside a busy core. It wants a quiet machine, so .ci/run leaves it out.
#
# `--short` shortens the runs. CLOCKED_RADIO names the radio's script, and SIMOLAB a binary to use as it is.
source "$(dirname "$0")/common.sh"
radio=${CLOCKED_RADIO:-../shared/cases/clocked_radio.py}
[ -f "$radio" ] || fail "there is no $radio; name the radio's script in CLOCKED_RADIO"
case "${1:-}" in
    "") level_seconds=60 busy_seconds=30 ;;
    --short) level_seconds=6 busy_seconds=5 ;;
    *) fail "the only option is --short" ;;
esac

if [ -z "${CLOCKED_ISOLATED:-}" ]; then
    install_packages jq python3-numpy
    [ -n "${SIMOLAB:-}" ] || build
    export SIMOLAB=${SIMOLAB:-$target/release/simolab} CLOCKED_ISOLATED=1
    isolated ci/clocked.sh "$@"
    exit
fi
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$scratch"' EXIT

cat >"$scratch/link.yaml" <<'END'
link:
  antennas: 64
  noise_power: 10 mW
  users: [{ power: 25 dBm }, { power: 25 dBm }]
run: { frame_symbols: 32, symbol_rate: 2 kHz }
radio: { send_to: 127.0.0.1:52001, listen: 127.0.0.1:52002 }
END
frame_ns=16e6
rate=$("$SIMOLAB" check "$scratch/link.yaml" | grep -oP '[0-9.]+(?= samples/s)')

# stream SECONDS "RADIO FLAGS" SIMOLAB FLAGS...: one run, whose report is left in $scratch/out.
stream() {
    local seconds=$1 flags=$2
    shift 2
    /usr/bin/python3 "$radio" --seconds $((seconds + 30)) $flags >/dev/null &
    local pid=$!
    expect 0 "$SIMOLAB" run "$scratch/link.yaml" --set "run.duration=$seconds s" --out "$scratch/out" --overwrite "$@"
    kill $pid
    wait $pid || true
}

# judge NAME LEAST MOST EXPRESSION: prints a figure of the latest point, which must be within the limits.
failures=0
judge() {
    local value verdict=ok
    value=$(jq "def latencies(from; to):
            [.timeline[] | select(.start_s >= from and .start_s < to) | .mean_latency_ns // empty | . / $frame_ns];
        def median: sort | .[length / 2 | floor];
        .points[0] | $4" "$scratch/out/report.json")
    if ! jq -en "$value | type == \"number\" and . >= $2 and . <= $3" >/dev/null; then
        verdict=FAILED failures=$((failures + 1))
    fi
    printf '%-7s %-62s %9.4f  (%s to %s)\n' $verdict "$1" "${value/null/nan}" "$2" "$3"
}
lost='.frames.lost / .frames.sent'

for overflow in block drop; do
    stream 10 "--rate $rate --pause 2.5 0.2" --set run.overflow=$overflow
    # The radio's time is not the link's, so the pause is placed by the first latency that shows it.
    pause='(latencies(0; 1) | median) as $before
        | (first(.timeline[] | select(.max_latency_ns > 150e6) | .start_s) // 0) as $at'
    judge "pause, $overflow: peak latency over the pause" 0.75 3 '[.timeline[].max_latency_ns] | max / 200e6'
    judge "pause, $overflow: rise in latency after 5 s, in frames" -1 1 \
        "$pause | (latencies(\$at + 4.5; \$at + 5) | median) - \$before"
done

for ratio in 0.98 1.02; do
    true_rate=$(jq -n "$rate * $ratio")
    stream $level_seconds "--rate $true_rate"
    sixth=$((level_seconds / 6))
    judge "rate x $ratio: spread of the latency between sixths, in frames" 0 1 \
        "[range(6) as \$n | latencies(\$n * $sixth; (\$n + 1) * $sixth) | median] | max - min"
    judge "rate x $ratio: measured rate over true rate" 0.999 1.001 ".radio.measured_sample_rate_hz / $true_rate"
    judge "rate x $ratio: share of frames lost" 0 0.01 "$lost"
done

symbol_rate="run.symbol_rate=$(jq -n "2000 * 1e6 / $rate") Hz"
while :; do :; done &
stream $busy_seconds "--rate 1e6" --set "$symbol_rate"
judge "busy core, 1 MS/s: planned rate over 1 MS/s" 0.9999 1.0001 '.radio.sample_rate_hz / 1e6'
judge "busy core, 1 MS/s: share of frames lost" 0 0.01 "$lost"

[ $failures = 0 ] || fail "$failures measurements are out of their limits"
