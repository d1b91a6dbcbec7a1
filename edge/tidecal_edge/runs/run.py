"""What all runs share. Every change of state is a record, so replaying the log restores it."""

from micropython import const

from tidecal_edge import wire
from tidecal_edge.refusal import Refusal
from tidecal_edge.runs.activity import Activity
from tidecal_edge.sums import MAX_COUNTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from typing import Any

    from tidecal_edge.boards.base import Board
    from tidecal_edge.channel import Channel
    from tidecal_edge.log import Log

_COMMANDED = (wire.STEP, wire.ENTRY, wire.STRIKE, wire.RETAKE)
_REMEMBERED_COMMANDS = const(8)
_MAX_STRIKES = const(200)
# A dead channel must not fill the flash: past a burst, its faults are counted and logged together.
_FAULT_BURST = const(10)
_FAULT_SPACING_MS = const(60_000)
_FAULT_RAW_BYTES = const(48)


class Run(Activity):
    def __init__(self, plan: "dict[str, Any]", board: "Board", log: "Log") -> None:
        super().__init__(plan, board)
        self.log = log
        self.readings = 0
        # The numbers of the latest commands carried out, so that a repeat does nothing.
        self.commands: list[int] = []
        # An end cause, once the run has ended by itself.
        self.outcome: int | None = None
        self._unlogged = [0] * len(self.channels)
        self._last_fault = [(0, b"")] * len(self.channels)
        self._fault_clear_ms = [0] * len(self.channels)

    def resume(self) -> None:
        """Take up the state that the log holds, which for a new log is the start."""
        raise NotImplementedError

    def apply(self, kind: int, fields: "Sequence[Any]") -> None:
        if kind in _COMMANDED:
            self.remember(fields[1])
        elif kind == wire.READING:
            self.readings = fields[1]

    def record(self, kind: int, *fields: "Any") -> None:
        self.log.append(kind, *fields)
        self.apply(kind, fields)

    def remember(self, command: int) -> None:
        if command and command not in self.commands:
            self.commands = self.commands[1 - _REMEMBERED_COMMANDS :] + [command]

    def go(self, time_ms: int, command: int) -> None:
        """The button, or its like on the laptop."""
        raise Refusal(wire.RESULT_NOT_NOW)

    def accepts(self) -> int:
        """A bit for each channel that the operator may type now."""
        return self.wanted()

    def enter(self, command: int, index: int, value: int) -> None:
        if index >= len(self.channels) or not self.accepts() >> index & 1:
            raise Refusal(wire.RESULT_NOT_NOW)
        if abs(value) > MAX_COUNTS:
            raise Refusal(wire.RESULT_BAD_ARGUMENT, "out of range")
        self.record(wire.ENTRY, self.board.now(), command, index, value)

    def strike(self, command: int, reading: int, reason: str) -> int:
        """Returns the step that the reading was of."""
        if len(self._struck()) >= _MAX_STRIKES:
            raise Refusal(wire.RESULT_NO_ROOM, "too many strikes; retake the point")
        steps = [fields[2] for fields in self.standing() if fields[1] == reading]
        if not steps:
            raise Refusal(wire.RESULT_NOT_FOUND)
        self.record(wire.STRIKE, self.board.now(), command, reading, reason)
        step: int = steps[0]
        return step

    def retake(self, command: int, step: int, reason: str) -> None:
        raise Refusal(wire.RESULT_NOT_NOW)

    def _struck(self) -> "list[int]":
        return [fields[2] for _, _, fields in self.log.records((wire.STRIKE,))]

    def standing(self) -> "Iterator[list[Any]]":
        """The fields of each reading that is neither struck nor retaken."""
        struck = self._struck()
        retaken = {fields[2]: number for _, number, fields in self.log.records((wire.RETAKE,))}
        for _, number, fields in self.log.records((wire.READING,)):
            if fields[1] not in struck and number > retaken.get(fields[2], 0):
                yield fields

    def note_fault(self, channel: "Channel", fault: int) -> None:
        index, now = channel.index, self.board.now()
        self._unlogged[index] += 1
        self._last_fault[index] = fault, channel.raw[:_FAULT_RAW_BYTES]
        clear_ms = max(now, self._fault_clear_ms[index])
        if clear_ms - now < _FAULT_BURST * _FAULT_SPACING_MS:
            self._fault_clear_ms[index] = clear_ms + _FAULT_SPACING_MS
            self.flush_faults()

    def flush_faults(self) -> None:
        for index, count in enumerate(self._unlogged):
            if count:
                fault, raw = self._last_fault[index]
                self.log.append(wire.FAULT, self.board.now(), index, fault, count, raw)
                self._unlogged[index] = 0

    def close(self) -> int:
        """Log what is still in memory. Returns the end cause."""
        raise NotImplementedError
