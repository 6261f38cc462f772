#!/usr/bin/env bash
# Checks the binary as users meet it: in a browser, on a terminal, from pandas, and by the docs' examples.
source "$(dirname "$0")/common.sh"
install_packages chromium chromium-driver fonts-liberation gnuradio jq \
    python3-jsonschema python3-pandas python3-selenium python3-yaml
python_tools
build

export SCREENSHOTS=$target/ci-pages
mkdir -p "$SCREENSHOTS"
isolated pytest -q ci "$@"
