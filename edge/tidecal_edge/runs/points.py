"""Calibration points: wait for a steady reference, then take the readings."""

from tidecal_edge import wire
from tidecal_edge.runs.stepped import SteppedRun

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from tidecal_edge.channel import Channel


class Mode(SteppedRun):
    def resume(self) -> None:
        # A bit for each channel that has a value which no reading has used.
        self._fresh = 0
        # A value is fresh only if it was asked for at this time or later.
        self._since_ms = 0
        # Since when the reference has stayed within the band, and its extremes in that time.
        self._steady: tuple[int, int, int] | None = None
        super().resume()
        self.ask_all(self.board.now())

    def begin_step(self) -> None:
        self._steady, self._fresh = None, 0
        for channel in self.channels:
            if channel.source == "fixed":
                channel.set(channel.settings["values"][self.step], 0)
                self._fresh |= 1 << channel.index
        self._begin(wire.PHASE_SETTLING if self.plan["steady_ms"] else wire.PHASE_READING)

    def _begin(self, phase: int) -> None:
        self.phase, self._since_ms = phase, self.board.now()
        for channel in self.wired:
            self._fresh &= ~(1 << channel.index)

    def apply(self, kind: int, fields: "Sequence[Any]") -> None:
        super().apply(kind, fields)
        if kind == wire.ENTRY:
            self.channels[fields[2]].set(fields[3], fields[0])
            self._fresh |= 1 << fields[2]
        elif kind == wire.READING:
            for channel in self.channels:
                if channel.source != "fixed" and not channel.settings.get("once"):
                    self._fresh &= ~(1 << channel.index)

    def wanted(self) -> int:
        if self.phase != wire.PHASE_READING:
            return 0
        typed = sum(1 << each.index for each in self.channels if each.source == "operator")
        return typed & ~self._fresh

    def elapsed_ms(self) -> int:
        return self.board.now() - self._steady[0] if self._steady and self.in_step() else 0

    def enter(self, command: int, index: int, value: int) -> None:
        super().enter(command, index, value)
        self._since_ms = self.board.now()
        self._read_if_ready()

    def on_answer(self, channel: "Channel") -> None:
        channel.ask(channel.time_ms + channel.settings["interval_ms"])
        if not self.in_step():
            return
        bit = 1 << channel.index
        if channel.fault:
            self._fresh &= ~bit
            self.note_fault(channel, channel.fault)
        elif channel.time_ms >= self._since_ms:
            self._fresh |= bit
        if channel.index == 1 and self.plan["steady_ms"]:
            self._watch(channel)
        self._read_if_ready()

    def _watch(self, reference: "Channel") -> None:
        if reference.fault:
            return
        value, now = reference.value, reference.time_ms
        since, low, high = self._steady or (now, value, value)
        low, high = min(low, value), max(high, value)
        if high - low > self.plan["steady_band"]:
            since, low, high = now, value, value
        self._steady = since, low, high
        phase = wire.PHASE_READING if now - since >= self.plan["steady_ms"] else wire.PHASE_SETTLING
        if phase != self.phase:
            self._begin(phase)

    def _read_if_ready(self) -> None:
        if self.phase == wire.PHASE_READING and self._fresh + 1 == 1 << len(self.channels):
            self.take_reading([channel.value for channel in self.channels])
