#!/usr/bin/env bash
# Measures the three schemes side by side, prints the numbers, and draws docs/schemes.svg. It takes some minutes.
source "$(dirname "$0")/common.sh"
install_packages python3-matplotlib
build
/usr/bin/python3 ci/schemes.py
