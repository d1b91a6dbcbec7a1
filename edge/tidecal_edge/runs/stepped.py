"""A run of steps, each with its own sums. Points and timed runs both build on it."""

from tidecal_edge import wire
from tidecal_edge.refusal import Refusal
from tidecal_edge.runs.run import Run
from tidecal_edge.sums import Sums, pool

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from tidecal_edge.sums import Totals


class SteppedRun(Run):
    def resume(self) -> None:
        # The totals of each finished step.
        self._finished: list[Totals | None] = [None] * len(self.plan["targets"])
        self._wait_for_next()
        for kind, _, fields in self.log.records():
            self.apply(kind, fields)
        if self.in_step():
            self.sums = self._recount(self.step)

    def in_step(self) -> bool:
        return self.phase not in (wire.PHASE_WAITING, wire.PHASE_REVIEW)

    def begin_step(self) -> None:
        raise NotImplementedError

    def error_of(self, step: int, values: "Sequence[int]") -> int:
        target = self.plan["targets"][step]
        error: int = values[0] - (values[1] if target is None else target)
        return error

    def apply(self, kind: int, fields: "Sequence[Any]") -> None:
        super().apply(kind, fields)
        if kind == wire.STEP:
            self.step, self.sums = fields[2], Sums()
            self.begin_step()
        elif kind == wire.READING:
            self.sums.add(self.error_of(fields[2], fields[3]))
        elif kind == wire.SUMMARY:
            _, step, n, total, squares, minimum, maximum = fields
            self._finished[step] = (n, total, squares, minimum, maximum) if n else None
            if step == self.step or not self.in_step():
                self.sums = Sums((n, total, squares, minimum, maximum))
                self._wait_for_next()
        elif kind in (wire.RETAKE, wire.VOID):
            self._finished[fields[2] if kind == wire.RETAKE else fields[1]] = None
            self.sums = Sums()
            self._wait_for_next()

    def _wait_for_next(self) -> None:
        if None in self._finished:
            self.phase, self.step = wire.PHASE_WAITING, self._finished.index(None)
        else:
            self.phase, self.step = wire.PHASE_REVIEW, len(self._finished) - 1

    def _recount(self, step: int) -> Sums:
        """A minimum cannot be taken back, so sums are rebuilt from the log after a strike."""
        sums = Sums()
        for fields in self.standing():
            if fields[2] == step:
                sums.add(self.error_of(step, fields[3]))
        return sums

    def take_reading(self, values: "list[int]") -> None:
        self.record(wire.READING, self.board.now(), self.readings + 1, self.step, values)
        if self.sums.n >= self.plan["readings"]:
            self._summarise(self.step, self.sums)

    def _summarise(self, step: int, sums: Sums) -> None:
        self.flush_faults()
        self.record(wire.SUMMARY, self.board.now(), step, *sums.totals())
        self._log_pooled()

    def _log_pooled(self) -> None:
        pooled = pool(totals for totals in self._finished if totals)
        self.log.append(wire.POOLED, self.board.now(), *pooled)

    def go(self, time_ms: int, command: int) -> None:
        if self.phase == wire.PHASE_WAITING:
            self.record(wire.STEP, self.board.now(), command, self.step)
        elif self.phase == wire.PHASE_REVIEW:
            self.outcome = wire.END_COMPLETE
        else:
            raise Refusal(wire.RESULT_NOT_NOW)

    def strike(self, command: int, reading: int, reason: str) -> int:
        step = super().strike(command, reading, reason)
        if self._finished[step]:
            self._summarise(step, self._recount(step))
        else:
            self.sums = self._recount(step)
        return step

    def retake(self, command: int, step: int, reason: str) -> None:
        if step >= len(self._finished):
            raise Refusal(wire.RESULT_NOT_FOUND)
        if not (step == self.step if self.in_step() else self._finished[step]):
            raise Refusal(wire.RESULT_NOT_NOW)
        self.record(wire.RETAKE, self.board.now(), command, step, reason)
        self._log_pooled()

    def close(self) -> int:
        complete = self.phase == wire.PHASE_REVIEW
        self.flush_faults()
        if self.in_step() and self.sums.n:
            self._summarise(self.step, self.sums)
        else:
            # Right before the end, where it vouches for every record of the run.
            self._log_pooled()
        return wire.END_COMPLETE if complete else wire.END_STOPPED
