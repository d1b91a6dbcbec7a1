"""A run's progress, as lines on the terminal."""

import shutil
import sys
from decimal import Decimal

from rich.console import Console

from tidecal.calibration import Calibration
from tidecal.cli.budget import print_budget
from tidecal.cli.compare import print_comparison
from tidecal.cli.output import tell, warn
from tidecal.controller.field_run import FieldRun
from tidecal.controller.status import Status, hours_minutes
from tidecal_protocol.codes import Phase

_HOUR_S = 3600
_BETWEEN_STEPS = (Phase.WAITING, Phase.REVIEW)


def _plain(value: Decimal) -> str:
    return f"{value.normalize():f}"


def statistics_line(run: FieldRun, status: Status) -> str:
    unit = status.unit
    assert status.mean is not None and status.minimum is not None and status.maximum is not None
    # Four digits of s, and the mean to the same place.
    places = max(0, 3 - status.s.adjusted()) if status.s else 0
    mean = f"{status.mean:.{places}f}" if status.s else _plain(status.mean)
    parts = [f"  n = {status.n:<2}", f"mean error = {mean} {unit}"]
    if status.s is not None:
        parts.append(f"s = {status.s:.{places}f} {unit}")
        parts.append(f"range = {_plain(status.maximum - status.minimum)} {unit}")
    if (limit := run.limit(status)) is not None:
        side = "within" if abs(status.mean) <= limit else "OUTSIDE"
        parts.append(f"{side} ±{_plain(limit)} {unit}")
    return "   ".join(parts)


def channels_line(status: Status, timed: bool) -> str:
    parts = [
        f"{each.name} {each.fault.en if each.fault else each.shown}"
        for each in status.channels
        if each.fault or (each.shown and each.source not in ("operator", "fixed"))
    ]
    if status.elapsed_s:
        label = "elapsed" if timed else "steady for"
        parts.append(f"{label} {hours_minutes(status.elapsed_s)}")
    return "   ".join(parts)


def _has_news(status: Status, last: Status | None) -> bool:
    if last is None:
        # Between steps, the figures would be of a step that has not been named.
        return status.phase not in _BETWEEN_STEPS
    return (status.n, status.mean) != (last.n, last.mean)


class LiveView:
    """Prints what has changed. On a terminal, one more line shows the channels as they are now."""

    def __init__(self) -> None:
        self._last: Status | None = None
        self._hour = -1
        self._has_line = False
        # Enables escape sequences on Windows, where the console has them.
        console = Console(stderr=True)
        self._can_rewrite = console.is_terminal and not console.legacy_windows

    def _say(self, line: str) -> None:
        tell(f"\x1b[A\r\x1b[2K{line}" if self._has_line else line)
        self._has_line = False

    def __call__(self, run: FieldRun, status: Status) -> None:
        last, self._last = self._last, status
        if run.setup.plan.mode == "continuous" and status.elapsed_s:
            hour = int(status.elapsed_s // _HOUR_S)
            typed = last and status.n != last.n and status.channels[1].source == "operator"
            if status.n and (hour != self._hour or typed):
                self._hour = hour
                self._say(f"  {hours_minutes(status.elapsed_s)}{statistics_line(run, status)}")
        elif status.n and _has_news(status, last):
            self._say(statistics_line(run, status))
        earlier = {each.name: each.fault for each in last.channels} if last else {}
        for each in status.channels:
            if each.fault and each.fault != earlier.get(each.name):
                self._say(f"  fault on {each.name}: {each.fault.en}")
        if not last or status.next_step != last.next_step:
            self._say(status.next_step.en)

    def show_channels(self, run: FieldRun) -> None:
        """On the line above the cursor, so that what the operator is typing stays."""
        line = channels_line(run.status, run.setup.plan.mode != "points")
        line = line[: shutil.get_terminal_size().columns - 3]
        if self._can_rewrite and (line or self._has_line):
            text = f"\x1b7\x1b[A\r\x1b[2K  {line}\x1b8" if self._has_line else f"  {line}\n"
            print(text, end="", file=sys.stderr, flush=True)
            self._has_line = True

    def forget_line(self) -> None:
        """Other output has moved the cursor."""
        self._has_line = False


def print_readings(run: FieldRun) -> None:
    for row in run.readings().rows:
        values = "  ".join(f"{name} {value:f}" for name, value in row.values.items())
        struck = f"  struck: {row.struck}" if row.struck else ""
        tell(f"  {row.number:>4}  at {row.point}  {values}{struck}")


def print_result(calibration: Calibration, provisional: bool = False) -> None:
    budget = calibration.budget
    if provisional:
        tell("Provisional result:")
    if calibration.comparison:
        print_comparison(calibration.comparison)
    else:
        print_budget(budget)
    sys.stdout.flush()
    warn(each for each in budget.warnings if not (provisional and each.code == "run-unfinished"))
