#!/usr/bin/env bash
# Installs the peers and runs the whole speed comparison, or the sections that are named.
source "$(dirname "$0")/common.sh"
install_packages gcc libc6-dev libvolk2-dev
# A current NumPy, apart from the older one that GNU Radio needs.
venv=$target/bench-venv
if ! "$venv/bin/python3" -c 'import numpy' 2>/dev/null; then
    install_packages python3-venv
    /usr/bin/python3 -m venv --clear "$venv"
    "$venv/bin/pip" install --quiet 'numpy==2.4.*'
fi
PATH=$venv/bin:$PATH
cargo bench --locked --quiet --bench speed -- "$@"
