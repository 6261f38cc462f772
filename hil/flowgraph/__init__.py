"""The parts of hil/bridge.py: its command line, its back ends, and what those share."""
