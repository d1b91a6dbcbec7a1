"""Channels sampled side by side for days, logged in blocks."""

from micropython import const

from tidecal_edge import frames, wire
from tidecal_edge.runs.run import Run
from tidecal_edge.runs.tide import Bins, TideWatch
from tidecal_edge.sums import Sums, nearest

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from tidecal_edge.channel import Channel

# The sums are logged this often, so that a resumed run replays no more than this.
_CHECKPOINT_BYTES = const(16_384)


class Mode(Run):
    def resume(self) -> None:
        plan = self.plan
        self._slot_ms: int = plan["interval_ms"] * plan["polls_per_slot"]
        self._watch = TideWatch(self._slot_ms * plan["slots_per_window"], plan["turn_counts"])
        self._bins = Bins(plan["turn_counts"])
        self._slots = 0
        # Slots so far in the averaging window; count and sum of the gauge; and of the reference.
        self._window = [0] * 5
        self.phase = wire.PHASE_SAMPLING
        self._replay()

        count = len(self.wired)
        self._codes = [bytearray() for _ in range(count)]
        self._previous, self._count, self._total = [0] * count, [0] * count, [0] * count
        self._fault = [wire.FAULT_NONE] * count
        self._asked = self._polls = self._block_slots = 0
        self._block_ms = self._poll_ms = self.board.now()
        self._slot_open = False
        self._checkpoint_size = self.log.size

    def _replay(self) -> None:
        start = max(0, self.log.size - 2 * _CHECKPOINT_BYTES)
        last = max([number for _, number, _ in self.log.records((wire.TIDE,), start)] + [0])
        for kind, number, fields in self.log.records(start=start if last else 0):
            if number == last and kind == wire.TIDE:
                self.sums, self._bins.cells, state = Sums(tuple(fields[1:6])), fields[6], fields[7]
                self._slots, self.readings, self._window = state[0], state[1], state[2:7]
                self._watch.restore(state[7:])
            elif number > last:
                self.apply(kind, fields)
        self._show_cover()

    def apply(self, kind: int, fields: "Sequence[Any]") -> None:
        super().apply(kind, fields)
        if kind == wire.SAMPLES:
            self._fold(fields[1], frames.Cursor(fields[2]))
        elif kind == wire.BOOT:
            self._window = [0] * 5

    def _fold(self, slots: int, cursor: frames.Cursor) -> None:
        columns = [self._column(slots, cursor) for _ in range(2 if self.channels[1].driver else 1)]
        window = self._window
        for slot in range(slots):
            window[0] += 1
            for index, column in enumerate(columns):
                value = column[slot]
                if value is not None:
                    window[1 + 2 * index] += 1
                    window[2 + 2 * index] += value
            if window[0] == self.plan["slots_per_window"]:
                self._close_window(*window[1:])
                window[:] = [0] * 5
        self._slots += slots
        self._show_cover()

    def _column(self, slots: int, cursor: frames.Cursor) -> "list[int | None]":
        column: list[int | None] = []
        value = 0
        for _ in range(slots):
            code = cursor.unsigned() - wire.FIRST_VALUE_CODE
            if code >= 0:
                value += frames.unzigzag(code)
            column.append(value if code >= 0 else None)
        return column

    def _close_window(self, gauges: int, gauge: int, references: int, reference: int) -> None:
        if references:
            level = nearest(reference, references)
            self._watch.add(level)
            if gauges:
                self._compare(nearest(gauge, gauges), level, self._watch.falling)

    def _compare(self, gauge: int, reference: int, falling: bool) -> None:
        self._bins.add(reference, gauge - reference, falling, not self.sums.n)
        self.sums.add(gauge - reference)

    def _show_cover(self) -> None:
        self.phase = wire.PHASE_COVERED if self._watch.covered else wire.PHASE_SAMPLING

    def elapsed_ms(self) -> int:
        return self._slots * self._slot_ms

    def on_time(self, now: int) -> int:
        while now >= self._poll_ms and self.outcome is None:
            if not self._polls:
                self._close_slot()
                self._slot_open = True
                if not self._block_slots:
                    self._block_ms = self._poll_ms
            self._polls = (self._polls + 1) % self.plan["polls_per_slot"]
            self._asked = (1 << len(self.wired)) - 1
            self.ask_all(self._poll_ms)
            self._poll_ms += self.plan["interval_ms"]
        return self._poll_ms

    def on_answer(self, channel: "Channel") -> None:
        index = self.wired.index(channel)
        if not self._asked >> index & 1:
            return
        self._asked ^= 1 << index
        if channel.fault:
            self._fault[index] = channel.fault
        else:
            self._count[index] += 1
            self._total[index] += channel.value
        if not self._asked and not self._polls:
            self._close_slot()

    def _close_slot(self) -> None:
        if not self._slot_open:
            return
        self._slot_open = False
        for index, codes in enumerate(self._codes):
            code = self._fault[index]
            if self._count[index]:
                value = nearest(self._total[index], self._count[index])
                code = wire.FIRST_VALUE_CODE + frames.zigzag(value - self._previous[index])
                self._previous[index] = value
            frames.put_unsigned(codes, code)
            self._count[index] = self._total[index] = self._fault[index] = 0
        self._block_slots += 1
        finished = self._slots + self._block_slots >= self.plan["slots"]
        if finished or self._block_slots == self.plan["slots_per_block"]:
            self._close_block()
        if finished:
            self.outcome = wire.END_COMPLETE
        elif not self._block_slots and self.log.size >= self._checkpoint_size + _CHECKPOINT_BYTES:
            self._checkpoint()

    def _close_block(self) -> None:
        if self._block_slots:
            codes = b"".join(bytes(each) for each in self._codes)
            self.record(wire.SAMPLES, self._block_ms, self._block_slots, codes)
            self._codes = [bytearray() for _ in self._codes]
            self._previous = [0] * len(self._codes)
            self._block_slots = 0

    def _checkpoint(self) -> None:
        state = [self._slots, self.readings] + self._window + self._watch.state()
        fields = self.sums.totals() + (self._bins.cells, state)
        self.log.append(wire.TIDE, self.board.now(), *fields)
        self._checkpoint_size = self.log.size

    def close(self) -> int:
        self._close_block()
        self._checkpoint()
        return wire.END_COMPLETE
