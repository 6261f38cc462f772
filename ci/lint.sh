#!/usr/bin/env bash
# Formatting and lints, with warnings as errors.
source "$(dirname "$0")/common.sh"

cargo fmt --all --check
cargo clippy --workspace --all-targets --all-features --locked -- -D warnings
RUSTDOCFLAGS="-D warnings" cargo doc --workspace --no-deps --locked

python_tools
ruff check .
ruff format --check .
mypy hil ci/array_files.py ci/module_order.py ci/schemes.py crates/orchestrator/benches/speed/peers.py
pytest -q ci/test_module_order.py
python3 ci/module_order.py
