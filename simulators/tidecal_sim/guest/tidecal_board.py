"""The virtual board's profile: a real one, with its idle time skipped."""

import gc
import sys

from sim_chip import chip

from tidecal_edge import load

_real = load("boards." + sys.platform).Profile
# A loop that spins without waiting still lets time pass, after this many turns.
_FREE_TURNS = 20


class Profile(_real):  # type: ignore[valid-type,misc]
    simulated = True
    _spins = 0

    def show(self, phase: int, step: int, n: int, wanted: int, faulty: bool) -> None:
        super().show(phase, step, n, wanted, faulty)
        chip.tell("show", chip.now_us, phase, step, n, wanted)

    def wait(self, until_ms: int) -> None:
        if chip.faithful:
            super().wait(until_ms)
            return
        self.feed()
        left_ms = until_ms - self.now()
        if left_ms > 0 and not self.has_input():
            self._spins = 0
            chip.sleep((chip.now_us // 1000 + left_ms) * 1000, True)
        elif self._spins > _FREE_TURNS:
            chip.sleep(chip.now_us + 1000, True)
        else:
            self._spins += 1
        if chip.weigh:
            gc.collect()
            chip.weigh = False
            chip.tell("heap", gc.mem_alloc())  # type: ignore[attr-defined]
