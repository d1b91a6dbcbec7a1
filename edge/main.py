"""Runs the firmware, with the watchdog that boot.py left in this namespace."""

from tidecal_edge.startup import run_until_break_in

run_until_break_in(globals()["watchdog"])
