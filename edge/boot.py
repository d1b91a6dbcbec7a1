"""Starts the watchdog, and feeds it from a timer whenever the firmware is not running.

A started watchdog outlives Ctrl-C and soft resets, and would otherwise reset the board in the
middle of a flash. This file imports nothing of tidecal, which may then be half written.
"""

import os
import sys

import machine


class Watchdog:
    # How long the REPL may hold up a run before the watchdog is let bite, which resumes it.
    LEASE_S = 300

    def __init__(self) -> None:
        self._hardware = machine.WDT(timeout=8000)  # The RP2040 allows 8,388 ms at most.
        self._timer = machine.Timer(0 if sys.platform == "esp32" else -1)
        self._lease_s = 0
        self._holding_up_a_run = False

    def feed(self) -> None:
        self._hardware.feed()

    def feed_by_timer(self) -> None:
        names = os.listdir("/logs") if "logs" in os.listdir("/") else []
        self._holding_up_a_run = any(name.endswith(".run") for name in names)
        self._lease_s = self.LEASE_S
        self._timer.init(period=1000, callback=self._tick)

    def feed_by_hand(self) -> None:
        self._timer.deinit()

    def _tick(self, _timer: machine.Timer) -> None:
        if self._holding_up_a_run:
            self._lease_s -= 1
        if self._lease_s > 0:
            self.feed()


watchdog = Watchdog()
watchdog.feed_by_timer()
