#!/usr/bin/env bash
# Checks the radio link against GNU Radio, tshark, the SigMF library and the DIFI Consortium's capture,
# and the bridge's gr-soapy and gr-iio back ends against the stand-in devices in hil/standins.
source "$(dirname "$0")/common.sh"
install_packages gnuradio tshark g++ libsoapysdr-dev libiio-dev
python_tools
build
cargo build --release --locked --quiet --example read_difi

# The first example of the consortium's DIFI-Certification repository, which is not ours to ship.
export DIFI_CAPTURE=${DIFI_CAPTURE:-../shared/samples/difi-1msps-8bit.pcapng}
[ -f "$DIFI_CAPTURE" ] || fail "set DIFI_CAPTURE to the DIFI Consortium's 1 MS/s, 8-bit example capture"

RUSTFLAGS='--cfg vita49' expect 0 cargo test --locked --target-dir "$target/vita49" \
    --config profile.dev.opt-level=0 -p simolab-radio --test streams vita49
says ' 1 passed'
PATH=$target/release/examples:$PATH isolated pytest -q -rP --show-capture=stdout hil "$@"
