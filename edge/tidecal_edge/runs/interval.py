"""A clock against a stopwatch: both are marked at the start and the stop of each step.

The crystal says when to look, and bridges the seconds between the two readings of one mark.
The length of the interval comes from the reference alone.
"""

from micropython import const

from tidecal_edge import wire
from tidecal_edge.channel import LONGEST_WAIT_MS
from tidecal_edge.refusal import Refusal
from tidecal_edge.runs.stepped import SteppedRun
from tidecal_edge.sums import Sums

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from tidecal_edge.channel import Channel
    from tidecal_edge.sums import Totals

_DAY_MS = const(86_400_000)
# The longest gap that the crystal bridges: 3 ms at 50 ppm.
_MAX_GAP_MS = const(60_000)
# Clocks further apart than this were set or restarted, not slow.
_MAX_ERROR_MS = const(1_800_000)
# For the check of the stopwatch against the crystal: 200 ppm, and 3 s for a late press.
_CRYSTAL_PARTS = const(5000)
_CRYSTAL_SLACK_MS = const(3000)


def _circular(difference: int, period: int) -> int:
    return (difference + period // 2) % period - period // 2


class Mode(SteppedRun):
    def resume(self) -> None:
        self._signal = self.channels[1].settings.get("signal")
        self._typed = sum(1 << each.index for each in self.channels if each.source == "operator")
        if self._signal == "start-stop":
            self._typed |= 2
        self._automatic = not self._typed and not self.plan["operator_stops"]
        # The gauge's reading at the start, and the reference's at the same instant.
        self._start: tuple[int, int] | None = None
        # When the start was by this boot's crystal, if that is known.
        self._start_ms: int | None = None
        # The value and time that each channel has given to the mark being made.
        self._mark: list[tuple[int, int] | None] = [None, None]
        self._instant_ms = self._look_ms = 0
        super().resume()
        if self.in_step():
            # A pin's edges may have been missed; clocks that wrap together hide whole days.
            if not self._start or self._signal or _DAY_MS % self.plan["rollover_ms"] == 0:
                self._void(wire.VOID_RESET)
            else:
                self._look_ms = self.board.now()

    def begin_step(self) -> None:
        self._start = self._start_ms = None
        self.phase = wire.PHASE_ARMED

    def apply(self, kind: int, fields: "Sequence[Any]") -> None:
        super().apply(kind, fields)
        if kind == wire.MARK and not fields[2]:
            self._start = fields[3], fields[4] + fields[5]
            self.phase = wire.PHASE_HOLDING

    def _void(self, cause: int) -> None:
        self.flush_faults()
        self.record(wire.VOID, self.board.now(), self.step, cause)

    def totals(self) -> "Totals":
        """Each step is one reading, so the repeatability is that between steps."""
        sums = Sums()
        for totals in self._finished:
            if totals:
                sums.add(totals[1])
        return sums.totals()

    def elapsed_ms(self) -> int:
        known = self._start_ms is not None and self.in_step()
        return self.board.now() - (self._start_ms or 0) if known else 0

    def _too_early(self) -> bool:
        earliest = self.plan["nominal_ms"] - self.plan["tolerance_ms"]
        return self._start_ms is not None and self.elapsed_ms() < earliest

    def wanted(self) -> int:
        if self.phase != wire.PHASE_READING:
            return 0
        return self._typed & ((not self._mark[0]) | (not self._mark[1]) << 1)

    def go(self, time_ms: int, command: int) -> None:
        if not self.in_step():
            super().go(time_ms, command)
            if self.in_step() and self._signal != "start-stop":
                self._open_mark(time_ms)
        elif self._signal == "start-stop" or self._too_early():
            raise Refusal(wire.RESULT_NOT_NOW)
        else:
            self._open_mark(time_ms)

    def _open_mark(self, time_ms: int) -> None:
        self.phase, self._instant_ms, self._mark = wire.PHASE_READING, time_ms, [None, None]
        gauge, reference = self.channels
        if self._signal == "start-stop" and not self._start:
            self._mark[1] = 0, time_ms
        reference.ask(time_ms)
        if self._typed:
            gauge.ask(time_ms)

    def enter(self, command: int, index: int, value: int) -> None:
        super().enter(command, index, value)
        self.channels[index].set(value, self._instant_ms)
        self._collect(index, value, self._instant_ms)

    def on_answer(self, channel: "Channel") -> None:
        index = channel.index
        if self.phase != wire.PHASE_READING or self._mark[index]:
            return
        if channel.fault:
            self.note_fault(channel, channel.fault)
            channel.ask(channel.time_ms + 1000)
        elif channel.time_ms < self._instant_ms:
            channel.ask(self._instant_ms)
        elif index or self._typed or self._mark[1]:
            if index and not self._typed:
                # The gauge is read on the stopwatch's whole second, as a person would, so that
                # the crystal has no say in how the gauge's seconds are cut off.
                self._instant_ms = channel.time_ms + -channel.value % 1000
                self.channels[0].ask(self._instant_ms)
            self._collect(index, channel.value, channel.time_ms)

    def on_time(self, now: int) -> int:
        if not self.in_step():
            return now + LONGEST_WAIT_MS
        nominal_ms = self.plan["nominal_ms"]
        due = self._start and self.phase == wire.PHASE_HOLDING
        if self.phase == wire.PHASE_READING and self._unanswered(now):
            self._drop_mark(now)
        elif self.elapsed_ms() > nominal_ms + self.plan["tolerance_ms"] and not self.wanted():
            self._void(wire.VOID_LATE)
        elif due and now >= self._look_ms:
            if self._automatic:
                self._open_mark(now)
            else:
                self.phase = wire.PHASE_ARMED
        elif due:
            return min(self._look_ms, now + LONGEST_WAIT_MS)
        return now + (1000 if self.phase == wire.PHASE_READING else LONGEST_WAIT_MS)

    def _unanswered(self, now: int) -> bool:
        absent = (not self._mark[0]) | (not self._mark[1]) << 1
        return bool(absent & ~self._typed) and now - self._instant_ms > _MAX_GAP_MS

    def _drop_mark(self, now: int) -> None:
        if self._signal == "start-stop":
            self._void(wire.VOID_NO_READING)
        elif self._typed:
            self.phase = wire.PHASE_ARMED
        else:
            self._open_mark(now)

    def _collect(self, index: int, value: int, time_ms: int) -> None:
        self._mark[index] = value, time_ms
        gauge, reference = self._mark
        if not gauge or not reference:
            return
        gap_ms = gauge[1] - reference[1]
        if self._start:
            lengths = self._lengths(gauge, reference[0] + gap_ms)
            if not self._is_the_stop(lengths, gauge[1]):
                return
        self.record(
            wire.MARK, gauge[1], self.step, bool(self._start), gauge[0], reference[0], gap_ms
        )
        if self.phase == wire.PHASE_HOLDING:
            self._hold(gauge[1], 0)
        elif lengths:
            self.take_reading(lengths)

    def _hold(self, time_ms: int, elapsed_ms: int) -> None:
        """Wait for the stop. Nearing it in stages lets the reference choose the second."""
        self.phase, self._start_ms = wire.PHASE_HOLDING, time_ms - elapsed_ms
        left_ms = self.plan["nominal_ms"] - elapsed_ms
        early_ms = 30_000 + left_ms // _CRYSTAL_PARTS if left_ms > 120_000 else 700
        self._look_ms = time_ms + left_ms - (early_ms if self._automatic else 0)

    def _lengths(self, gauge: "tuple[int, int]", reference: int) -> "list[int] | None":
        """The interval by the gauge and by the reference, or None if the two do not fit."""
        assert self._start
        rollover_ms = self.plan["rollover_ms"]
        by_gauge, by_reference = gauge[0] - self._start[0], reference - self._start[1]
        if self._start_ms is not None:
            by_crystal = gauge[1] - self._start_ms
            off_ms = _circular(by_reference - by_crystal, rollover_ms)
            fits = abs(off_ms) <= _CRYSTAL_SLACK_MS + by_crystal // _CRYSTAL_PARTS
            candidates = [by_crystal + off_ms] if fits else []
        else:
            # After a reset, only the two clocks together tell how often the stopwatch wrapped.
            candidates = list(range(by_reference % rollover_ms, 5 * _DAY_MS, rollover_ms))
        for length in candidates:
            error = _circular(by_gauge - length, _DAY_MS)
            if abs(error) <= _MAX_ERROR_MS:
                return [length + error, length]
        return None

    def _is_the_stop(self, lengths: "list[int] | None", time_ms: int) -> bool:
        nominal_ms, tolerance_ms = self.plan["nominal_ms"], self.plan["tolerance_ms"]
        if not lengths and self._typed:
            # Likelier a slip of the fingers than a lost day: ask again.
            for channel in self.channels:
                if self._typed >> channel.index & 1:
                    self._mark[channel.index] = None
                    channel.has_value, channel.fault = False, wire.FAULT_IMPLAUSIBLE
                    self.note_fault(channel, channel.fault)
        elif not lengths:
            self._void(wire.VOID_CLOCKS_DISAGREE)
        elif lengths[1] > nominal_ms + tolerance_ms:
            self._void(wire.VOID_LATE)
        elif lengths[1] < nominal_ms - (500 if self._automatic else tolerance_ms):
            self._hold(time_ms, lengths[1])
        else:
            return True
        return False
