#!/usr/bin/env bash
# Holds the batch rate against plain Rust, and shows that losing the SIMD path would trip the gate.
#
# The limit is far below what AVX2 gives and far above the portable path, so that noise cannot cross it.
source "$(dirname "$0")/common.sh"
least=2

expect 0 cargo bench --locked --quiet --bench speed -- batch
cat "$scratch/output"

# is_fast NAME: whether that row's ratio reaches the limit.
is_fast() {
    local ratio
    ratio=$(sed -nE "s/^$1  .* ([0-9.]+)x$/\1/p" "$scratch/output")
    [ -n "$ratio" ] || fail "the benchmark has no row for $1; this gate needs a processor with AVX2"
    awk -v ratio="$ratio" -v least=$least 'BEGIN { exit !(ratio >= least) }'
}
is_fast simolab || fail "the batch rate is below $least times plain Rust"
if is_fast 'simolab on portable'; then fail "the gate would not notice a loss of the SIMD path"; fi
echo "ok: simolab is at least $least times plain Rust, and its portable path is not"
