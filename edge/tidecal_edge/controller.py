"""The main loop: the run in hand, its log, the button and the link."""

import json

from micropython import const

from tidecal_edge import VERSION, borrow, load, tidy_heap, wire
from tidecal_edge.channel import LONGEST_WAIT_MS
from tidecal_edge.link import Link
from tidecal_edge.refusal import Refusal
from tidecal_edge.shelf import Shelf
from tidecal_edge.sums import describe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from tidecal_edge.boards.base import Board
    from tidecal_edge.log import Log
    from tidecal_edge.runs.activity import Activity
    from tidecal_edge.runs.run import Run

    Reply = tuple[int, Sequence[Any]]

_PLAN_FORMAT = const(1)
# A write waits this long for the buses to fall quiet. With blocks of 9 s, under 10 s is at risk.
_COMMIT_PATIENCE_MS = const(600)
_ENOSPC = const(28)
# Modes that need more code for a reference from this source.
_VARIANTS = {"continuous operator": "handprobe", "interval pin": "signal"}


def parse_plan(line: bytes) -> "dict[str, Any]":
    plan: dict[str, Any] = json.loads(line)
    if plan["format"] != _PLAN_FORMAT:
        raise Refusal(wire.RESULT_BAD_ARGUMENT, "the plan is for other firmware")
    return plan


class Controller:
    def __init__(
        self, board: "Board", obey: "Callable[[Controller, int, int, list[Any]], Reply]"
    ) -> None:
        self.board = board
        self.link = Link(board)
        self.shelf = Shelf(board.feed)
        self.activity: Activity | None = None
        self.run: Run | None = None
        self.clock_set = False
        self._obey = obey
        # A reply is held until what its command logged is on flash.
        self._reply: tuple[int, int, Sequence[Any]] | None = None
        self._commit_by_ms: int | None = None
        self._shown: Any = None
        board.release()

    def resume(self, cause: int, detail: str) -> None:
        log = self.shelf.unfinished()
        if log:
            log.append(wire.BOOT, self.board.now(), cause, VERSION, detail)
            self.take_up(parse_plan(borrow("staging").logged_plan(log)), log)

    def take_up(self, plan: "dict[str, Any]", log: "Log") -> None:
        mode = plan["mode"]
        variant = _VARIANTS.get(mode + " " + plan["channels"][:2][-1]["source"], mode)
        run = load("runs." + variant).Mode(plan, self.board, log)
        tidy_heap()
        run.resume()
        self.activity = self.run = run

    def drop(self) -> None:
        self.activity = self.run = None
        self.board.release()

    def run_name(self) -> str:
        return self.run.log.path[6:-4] if self.run else ""

    def finish(self, command: int, cause: "int | None" = None) -> None:
        run = self.run
        assert run
        closing = run.close()
        run.log.append(wire.END, self.board.now(), command, closing if cause is None else cause)
        self._write(run, True)

    def _write(self, run: "Run", last: bool) -> None:
        try:
            run.log.commit()
        except OSError as error:
            if error.args[0] != _ENOSPC:
                raise
            # Something else took the reserve. The sums are now ahead of the log: leave them out.
            run.log.abandon_pending()
            if self._reply:
                self._reply = wire.ACK, self._reply[1], (wire.RESULT_NO_ROOM, "")
            if not last:
                run.log.append(wire.END, self.board.now(), 0, wire.END_FLASH_FULL)
                self._write(run, True)
                return
        self._commit_by_ms = None
        for channel in run.wired:
            channel.port.check_overrun()
        if last:
            self.shelf.file_away(run.log)
            self.drop()

    def _commit(self, run: "Run") -> None:
        now = self.board.now()
        if self._commit_by_ms is None:
            self._commit_by_ms = now + _COMMIT_PATIENCE_MS
        if run.log.full:
            self.finish(0, wire.END_FLASH_FULL)
        elif now >= self._commit_by_ms or run.quiet():
            self._write(run, False)

    def progress(self) -> "Reply":
        activity = self.activity
        head = (self.run_name(), self.run.log.size if self.run else 0, self.clock_set)
        if not activity:
            return wire.PROGRESS, head + (wire.PHASE_IDLE,) + (0,) * 8 + ((), ())
        channels = activity.channels
        state = (activity.phase, activity.step, activity.wanted(), activity.elapsed_ms())
        values = [channel.value for channel in channels]
        faults = [-1 if channel.has_value else channel.fault for channel in channels]
        return wire.PROGRESS, head + state + describe(activity.totals()) + (values, faults)

    def _show(self) -> None:
        activity = self.activity
        state: tuple[int, int, int, int, bool] = (wire.PHASE_IDLE, 0, 0, 0, False)
        if activity:
            faulty = any(channel.fault for channel in activity.channels)
            state = (activity.phase, activity.step, activity.sums.n, activity.wanted(), faulty)
        if state != self._shown:
            self._shown = state
            self.board.show(*state)
            if self.link.credit:
                self.link.credit -= 1
                self.link.send(wire.PROGRESS, 0, self.progress()[1])

    def _take_input(self) -> bool:
        pressed_ms = self.board.button.take()
        if pressed_ms is not None and self.run:
            try:
                self.run.go(pressed_ms, 0)
            except Refusal:
                return False  # A press at the wrong moment does nothing.
            return True
        command = None if self._reply else self.link.receive()
        if command:
            kind, fields = self._obey(self, *command)
            self._reply = kind, command[1], fields
        return bool(command)

    def turn(self) -> None:
        """One pass of the loop."""
        wake_ms = self.board.now() + LONGEST_WAIT_MS
        if self._take_input():
            wake_ms = 0
        elif self.activity:
            wake_ms = self.activity.service(not (self.run and self.run.log.pending))
        if self.run and self.run.outcome is not None:
            self.finish(0)
        elif self.run and self.run.log.pending:
            self._commit(self.run)
            wake_ms = min(wake_ms, self._commit_by_ms or 0)
        # Nothing is shown or acknowledged before it is on flash.
        if not (self.run and self.run.log.pending):
            self._show()
            if self._reply:
                self.link.send(*self._reply)
                self._reply = None
        self.board.wait(wake_ms)
