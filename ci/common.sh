# Sourced by the other scripts. Moves to the project's root and makes a scratch folder.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
target=${CARGO_TARGET_DIR:-$PWD/target}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# Builds the release binary and puts it on the PATH.
build() {
    cargo build --release --locked --quiet
    PATH=$target/release:$PATH
}

# expect STATUS COMMAND...: runs the command and leaves its output in $scratch/output.
expect() {
    local expected=$1 status=0
    shift
    "$@" >"$scratch/output" 2>&1 || status=$?
    if [ "$status" != "$expected" ]; then
        cat "$scratch/output"
        fail "status $status, not $expected: $*"
    fi
    echo "ok, status $status: $*"
}

# says PATTERN: the last command's output matches.
says() {
    grep -E -- "$1" "$scratch/output" || { cat "$scratch/output"; fail "no line matches: $1"; }
}
