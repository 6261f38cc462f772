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

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# Installs those of the Debian packages that are missing.
install_packages() {
    [ "$(dpkg-query -W -f '${Status}\n' "$@" 2>&1 | grep -cx 'install ok installed')" != $# ] || return 0
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# Puts the Python tools on the PATH. GNU Radio runs only under Debian's own Python and NumPy.
python_tools() {
    local venv=$target/ci-venv
    if ! cmp -s ci/requirements.txt "$venv/requirements.txt"; then
        install_packages python3-venv python3-numpy
        /usr/bin/python3 -m venv --clear --system-site-packages "$venv"
        "$venv/bin/pip" install --quiet -r ci/requirements.txt
        cp ci/requirements.txt "$venv"
    fi
    PATH=$venv/bin:$PATH
}

# snapshot FOLDER: a repository of the files as they are now, committed or not.
snapshot() {
    mkdir "$1"
    git ls-files -z --cached --others --exclude-standard | tar --null --files-from - --create | tar --extract --directory "$1"
    (cd "$1" && git init --quiet && git add --all && git -c user.name=ci -c user.email=ci@localhost commit --quiet --message snapshot)
}

# The first release, which public items and speed are held against.
release=e5b64d1
unpack_release() {
    mkdir "$1"
    git archive "$release" | tar --extract --touch --directory "$1"
}

# Runs a command in a network namespace that has only loopback, so that fixed ports are free and
# nothing that binds every address can be reached from outside.
isolated() {
    install_packages iproute2
    local user=()
    [ "$(id -u)" = 0 ] || user=(--map-root-user)
    unshare --net "${user[@]}" sh -c 'ip link set lo up && exec "$@"' sh "$@"
}
