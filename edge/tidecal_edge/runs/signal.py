"""A timed run whose stopwatch is on the timing pin: its start and stop, or a pulse a second."""

from micropython import const

from tidecal_edge import wire
from tidecal_edge.runs import interval
from tidecal_edge.sums import nearest

# Missed pulses are counted by the crystal for this long: 30 ms at 50 ppm.
_MAX_PULSE_GAP_MS = const(600_000)
_PULSE_SLACK_MS = const(50)


class Mode(interval.Mode):
    _pulses = 0
    _pulse_ms: "int | None" = None

    def begin_step(self) -> None:
        self._pulses, self._pulse_ms = 0, None
        super().begin_step()

    def quiet(self) -> bool:
        if self._signal == "seconds" and self._pulse_ms is not None and self.in_step():
            return super().quiet() and (self.board.now() - self._pulse_ms) % 1000 < 500
        return super().quiet()

    def on_time(self, now: int) -> int:
        lost = self._pulse_ms is not None and now - self._pulse_ms > _MAX_PULSE_GAP_MS
        if lost and self._start and self.in_step():
            self._void(wire.VOID_SIGNAL_LOST)
        return super().on_time(now)

    def on_edge(self, time_ms: int) -> None:
        if not self.in_step():
            return
        if self._signal == "seconds":
            self._count_pulse(time_ms)
        elif self.phase == wire.PHASE_READING or self._too_early():
            self.note_fault(self.channels[1], wire.FAULT_STRAY_EDGE)
        else:
            self._open_mark(time_ms)

    def _count_pulse(self, time_ms: int) -> None:
        reference = self.channels[1]
        if self._pulse_ms is not None:
            gap_ms = time_ms - self._pulse_ms
            seconds = nearest(gap_ms, 1000)
            if (
                not seconds
                or abs(gap_ms - 1000 * seconds) > _PULSE_SLACK_MS + self.board.latency_ms
            ):
                self.note_fault(reference, wire.FAULT_STRAY_EDGE)
                if not self._start:  # Either of the two may be the stray one.
                    self._pulse_ms = None
                return
            if seconds > 1:
                self.note_fault(reference, wire.FAULT_TIMEOUT)
            self._pulses += seconds
            reference.set(1000 * self._pulses, time_ms)
        first, self._pulse_ms = self._pulse_ms is None, time_ms
        if not first:
            self.on_answer(reference)
