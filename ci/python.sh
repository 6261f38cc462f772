#!/usr/bin/env bash
# Installs from a git URL, installs the wheel of that build in another new environment, and there runs its tests and
# the manual's Python.
source "$(dirname "$0")/common.sh"
install_packages octave libllvm19 python3-venv
project=$PWD

for route in wheel git; do /usr/bin/python3 -m venv "$scratch/$route"; done
snapshot "$scratch/repository"
# pip keeps the wheel that it builds from a named commit, which spares a second build.
url=git+file://$scratch/repository@$(git -C "$scratch/repository" rev-parse HEAD)
CARGO_TARGET_DIR=$target "$scratch/git/bin/pip" install --quiet --cache-dir "$scratch/cache" "$url"
rm -rf "$scratch/repository"
wheel=$(find "$scratch/cache" -name 'simolab-*-abi3-*.whl')
[ -n "$wheel" ] || fail "pip built no abi3 wheel"
"$scratch/wheel/bin/pip" install --quiet "$wheel[pandas]" -r ci/requirements-python.txt
# The source of pymatreader comes with files that MATLAB itself wrote.
"$scratch/wheel/bin/pip" download --quiet --no-deps --no-binary pymatreader --dest "$scratch" pymatreader==1.3.2
tar --extract --file "$scratch/pymatreader-1.3.2.tar.gz" --directory "$scratch"
export MATLAB_SAMPLES=$scratch/pymatreader-1.3.2/tests/test_data

mkdir "$scratch/work" && cd "$scratch/work"
expect 0 "$scratch/git/bin/simolab" init
expect 0 "$scratch/git/bin/python" -c 'import simolab; print(simolab.run("quickstart.yaml", set={"run.mode": "batch", "budgets": None}))'
says 'Verdict: PASS'

PATH=$scratch/wheel/bin:$PATH
expect 0 python -m mypy.stubtest --ignore-missing-stub simolab._native
(cd "$project" && mypy crates/python/python/simolab crates/python/benches/speed.py)
# Some tests start runs that end only when they are stopped.
isolated timeout 15m pytest -q "$project/crates/python/tests"
WITH_WHEEL=1 isolated pytest -q "$project/ci/test_docs.py"
