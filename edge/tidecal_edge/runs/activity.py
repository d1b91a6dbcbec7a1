"""Reading a plan's channels. By itself this is a probe; runs add the log."""

from tidecal_edge import wire
from tidecal_edge.channel import LONGEST_WAIT_MS, open_channels
from tidecal_edge.sums import Sums

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tidecal_edge.boards.base import Board
    from tidecal_edge.channel import Channel
    from tidecal_edge.sums import Totals


class Activity:
    def __init__(self, plan: "dict[str, Any]", board: "Board") -> None:
        self.plan = plan
        self.board = board
        self.channels = open_channels(plan, board)
        self.wired = [channel for channel in self.channels if channel.driver]
        # The channel that answered last waits longest, so none can keep a shared bus to itself.
        self._queue = list(self.wired)
        self.timing = board.open_timing(plan["rising"]) if "rising" in plan else None
        self.phase = wire.PHASE_PROBING
        self.step = 0
        self.sums = Sums()

    def ask_all(self, at_ms: int) -> None:
        for channel in self.wired:
            channel.ask(at_ms)

    def service(self, may_start: bool) -> int:
        """Do what is due. Returns when there is more to do, unless input comes first."""
        edge_ms = self.timing.take() if self.timing else None
        if edge_ms is not None:
            self.on_edge(edge_ms)
        now = self.board.now()
        wake_ms = self.on_time(now)
        for channel in self._queue:
            if channel.service(self.board.now(), may_start):
                self._queue.remove(channel)
                self._queue.append(channel)
                self.on_answer(channel)
                # Return at once, so that this is shown and committed before the next question.
                return now
            wake_ms = min(wake_ms, channel.wake_ms)
        return wake_ms

    def quiet(self) -> bool:
        """Whether a flash write, which masks interrupts, would do no harm now."""
        return not any(channel.port.owner for channel in self.wired)

    def wanted(self) -> int:
        """A bit for each channel that the operator should type now."""
        return 0

    def totals(self) -> "Totals":
        """What the operator's running figures are of."""
        return self.sums.totals()

    def elapsed_ms(self) -> int:
        return 0

    def on_time(self, now: int) -> int:
        return now + LONGEST_WAIT_MS

    def on_answer(self, channel: "Channel") -> None:
        pass

    def on_edge(self, time_ms: int) -> None:
        self.channels[1].set(0, time_ms)
