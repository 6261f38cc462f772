#!/usr/bin/env bash
# Builds the wheel, installs it outside the checkout and from a git URL, and runs its tests and the manual's Python.
source "$(dirname "$0")/common.sh"
install_packages octave libllvm19 python3-venv
project=$PWD
build_wheel

for route in wheel git; do /usr/bin/python3 -m venv "$scratch/$route"; done
"$scratch/wheel/bin/pip" install --quiet "$wheel[pandas]" -r ci/requirements-python.txt
snapshot "$scratch/repository"
CARGO_TARGET_DIR=$target "$scratch/git/bin/pip" install --quiet "git+file://$scratch/repository"
rm -rf "$scratch/repository"

mkdir "$scratch/work" && cd "$scratch/work"
expect 0 "$scratch/git/bin/simolab" init
expect 0 "$scratch/git/bin/python" -c 'import simolab; print(simolab.run("quickstart.yaml", set={"run.mode": "batch", "budgets": None}))'
says 'Verdict: PASS'

PATH=$scratch/wheel/bin:$PATH
expect 0 python -m mypy.stubtest --ignore-missing-stub simolab._native
(cd "$project" && mypy crates/python/python/simolab crates/python/benches/speed.py)
isolated pytest -q "$project/crates/python/tests"
WITH_WHEEL=1 isolated pytest -q "$project/ci/test_docs.py"
