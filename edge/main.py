"""Runs the firmware, with the watchdog that boot.py left in this namespace."""

from tidecal_edge import load

load("startup").run_until_break_in(globals()["watchdog"])
