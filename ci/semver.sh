#!/usr/bin/env bash
# Holds the libraries' public items against those of the release, and shows that a break would be noticed.
source "$(dirname "$0")/common.sh"
version=0.47.0

# The tool takes far longer to optimise than to run.
tools=${CARGO_HOME:-$HOME/.cargo}/simolab-semver-checks-$version
if [ ! -x "$tools/bin/cargo-semver-checks" ]; then
    CARGO_PROFILE_RELEASE_OPT_LEVEL=0 CARGO_PROFILE_RELEASE_LTO=false CARGO_PROFILE_RELEASE_DEBUG=false \
        cargo install --quiet --locked --root "$tools" "cargo-semver-checks@$version"
fi
PATH=$tools/bin:$PATH

# describe FOLDER NAME: rustdoc's JSON for the libraries there, with the dependencies that its Cargo.lock names.
describe() {
    (cd "$1" && RUSTC_BOOTSTRAP=1 RUSTDOCFLAGS='-Z unstable-options --output-format json --document-private-items --document-hidden-items --cap-lints allow' \
        cargo doc --quiet --locked --workspace --lib --no-deps --target-dir "$target/semver")
    mkdir "$scratch/$2"
    mv "$target"/semver/doc/simolab_*.json "$scratch/$2"
}
check() {
    cargo semver-checks --release-type minor --baseline-rustdoc "$scratch/$1" --current-rustdoc "$scratch/$2"
}

unpack_release "$scratch/release"
describe "$scratch/release" old
describe . new
for library in "$scratch"/old/*.json; do
    expect 0 check "old/${library##*/}" "new/${library##*/}"
done

# The other way round, what has been added since is a removal.
expect 1 check new/simolab_channel.json old/simolab_channel.json
says 'struct_missing'
