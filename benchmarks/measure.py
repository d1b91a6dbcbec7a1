"""Timing, and a row of the report."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    figures: str
    must_holds: bool
    # None where there is no further aim.
    aim_holds: bool | None = None

    def __str__(self) -> str:
        aim = {None: "", True: ", aim met", False: ", aim MISSED"}[self.aim_holds]
        return f"{self.work}: {self.figures} [must {'met' if self.must_holds else 'MISSED'}{aim}]"


def best_seconds(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """The best time of each. They take turns, so that a busy spell falls on all alike."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(rounds):
        for work, own in zip(works, times, strict=True):
            started = time.perf_counter()
            work()
            own.append(time.perf_counter() - started)
    return [min(own) for own in times]
