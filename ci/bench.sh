#!/usr/bin/env bash
# Installs the peers and runs the whole speed comparison, or the sections that are named.
source "$(dirname "$0")/common.sh"
sections=" $* "
wants() { [ "$sections" = "  " ] || [[ $sections == *" $1 "* ]]; }

install_packages gcc libc6-dev libvolk2-dev
# A current NumPy, apart from the older one that GNU Radio needs.
venv=$target/bench-venv
if ! "$venv/bin/python3" -c 'import numpy' 2>/dev/null; then
    install_packages python3-venv
    /usr/bin/python3 -m venv --clear "$venv"
    "$venv/bin/pip" install --quiet 'numpy==2.4.*'
fi
PATH=$venv/bin:$PATH

build
export SIMOLAB=$target/release/simolab SIMOLAB_RELEASE=$target/bench-$release/release/simolab
if { wants release || wants realtime; } && [ ! -x "$SIMOLAB_RELEASE" ]; then
    unpack_release "$scratch/release"
    (cd "$scratch/release" && cargo build --release --locked --quiet --target-dir "$target/bench-$release")
fi

native=()
for section in "$@"; do [ "$section" = python ] || native+=("$section"); done
if [ $# = 0 ] || [ ${#native[@]} != 0 ]; then cargo bench --locked --quiet --bench speed -- "${native[@]}"; fi

if wants python; then
    "$venv/bin/pip" install --quiet --force-reinstall --no-deps .
    printf '\n== python\n'
    "$venv/bin/python3" crates/python/benches/speed.py "$SIMOLAB"
fi
