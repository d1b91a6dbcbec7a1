"""Continuous sampling of a gauge, against occasional readings that the operator types."""

from micropython import const

from tidecal_edge import wire
from tidecal_edge.refusal import Refusal
from tidecal_edge.runs import continuous
from tidecal_edge.runs.tide import Bins
from tidecal_edge.sums import Sums, nearest

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

# A reading belongs to the last press if it is typed this soon after.
_PRESS_HOLDS_MS = const(120_000)


class Mode(continuous.Mode):
    def resume(self) -> None:
        # When the button was pressed, and what the gauge showed then.
        self._pressed: tuple[int, int | None] | None = None
        super().resume()
        self._recount()

    def _recount(self) -> None:
        self.sums, self._bins = Sums(), Bins(self.plan["turn_counts"])
        for _, _, falling, values in self.standing():
            self._compare(values[0], values[1], bool(falling))

    def apply(self, kind: int, fields: "Sequence[Any]") -> None:
        super().apply(kind, fields)
        if kind == wire.READING:
            self._compare(fields[3][0], fields[3][1], bool(fields[2]))

    def _close_window(self, gauges: int, gauge: int, references: int, reference: int) -> None:
        if gauges:
            self._watch.add(nearest(gauge, gauges))

    def _gauge_now(self) -> "int | None":
        return self.channels[0].value if self.channels[0].has_value else None

    def go(self, time_ms: int, command: int) -> None:
        self._pressed = time_ms, self._gauge_now()

    def accepts(self) -> int:
        return 2

    def wanted(self) -> int:
        return 2 if self._pressed and self.board.now() - self._pressed[0] < _PRESS_HOLDS_MS else 0

    def enter(self, command: int, index: int, value: int) -> None:
        time_ms, gauge = (self.wanted() and self._pressed) or (self.board.now(), self._gauge_now())
        if gauge is None:
            self._pressed = None
            raise Refusal(wire.RESULT_NOT_NOW, "the gauge gave no reading at that moment")
        super().enter(command, index, value)
        self._pressed = None
        self.channels[1].set(value, time_ms)
        self.record(wire.READING, time_ms, self.readings + 1, self._watch.falling, [gauge, value])

    def strike(self, command: int, reading: int, reason: str) -> int:
        step = super().strike(command, reading, reason)
        self._recount()
        return step
