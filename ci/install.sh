#!/usr/bin/env bash
# Installs the binary from a git URL and from the packaged crates, and starts out with each as a new user would.
source "$(dirname "$0")/common.sh"
project=$PWD
# Both routes use the project's build folder, so that the dependencies are built once.
install=(cargo install --quiet --target-dir "$target")

# try ROUTE: in an empty folder, with the repository and the packages gone.
try() (
    PATH=$scratch/$1/bin:$PATH
    mkdir "$scratch/$1/work" && cd "$scratch/$1/work"
    expect 0 simolab init
    expect 0 simolab run quickstart.yaml --out results
    says 'Verdict: PASS'
    [ -s results/report.html ] || fail "there is no page"
    expect 0 simolab init --list
    [ "$(wc -l <"$scratch/output")" = "$(find "$project/testbed-configs" -name '*.yaml' | wc -l)" ] || fail "starters are missing"
    source <(simolab completions bash)
    COMP_WORDS=(simolab run --res) COMP_CWORD=2
    _simolab simolab --res run
    [ "${COMPREPLY[*]}" = --resume ] || fail "bash completes --res to ${COMPREPLY[*]}"
)

snapshot "$scratch/repository"
cd "$scratch/repository"
"${install[@]}" --locked --root "$scratch/git" --git "file://$PWD" simolab

cargo package --quiet --workspace --exclude simolab-python --locked --no-verify --target-dir "$scratch/packaged"
mkdir "$scratch/crates" && cd "$scratch/crates"
rm -rf "$scratch/repository"
patches=()
for crate in "$scratch"/packaged/package/*.crate; do
    tar --extract --file "$crate"
    folder=$(basename "$crate" .crate)
    # The libraries come from their packages, as they would from a registry.
    if [ "${folder%-*}" = simolab ]; then binary=$folder; else patches+=(--config "patch.crates-io.${folder%-*}.path='$PWD/$folder'"); fi
done
"${install[@]}" --locked --root "$scratch/package" --path "$binary" "${patches[@]}"
cd "$scratch"
rm -rf "$scratch/crates"

try git
try package
