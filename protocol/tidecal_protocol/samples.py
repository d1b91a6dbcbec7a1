"""Blocks of continuous samples, decoded all at once with numpy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A code below this is a Fault; from it up, the zigzag of the change from the last value.
FIRST_VALUE_CODE = 16
HAS_VALUE = -1
MAX_CHANNELS = 8

Integers = NDArray[np.int64]
_MAX_VARINT_BYTES = 8
# Few enough blocks that their arrays stay in the processor's cache.
_BATCH = 1024


@dataclass(frozen=True)
class Blocks:
    """The `samples` records of a log. The first four arrays have one entry a block."""

    number: Integers
    time_ms: Integers
    slots: Integers
    channels: Integers
    # Block after block; in a block, channel after channel; in a channel, slot after slot.
    value: Integers
    # HAS_VALUE, or the Fault in place of that value.
    fault: NDArray[np.int8]

    def take(self, wanted: NDArray[np.bool_]) -> "Blocks":
        if wanted.all():
            return self
        each = np.repeat(wanted, self.slots * self.channels)
        heads = (self.number, self.time_ms, self.slots, self.channels)
        number, time_ms, slots, channels = (head[wanted] for head in heads)
        return Blocks(number, time_ms, slots, channels, self.value[each], self.fault[each])

    def channel(self, index: int) -> tuple[Integers, NDArray[np.int8]]:
        """Values and faults of a channel that every block has, slot after slot."""
        sizes = self.slots * self.channels
        where = spread(np.cumsum(sizes) - sizes + index * self.slots, self.slots)
        return self.value[where], self.fault[where]


def spread(starts: Integers, counts: Integers, step: int = 1) -> Integers:
    """start, start + step, ... for each start and count, joined."""
    firsts = np.cumsum(counts) - counts
    return np.repeat(starts - firsts * step, counts) + np.arange(0, counts.sum() * step, step)


def _varints(data: NDArray[np.uint8], ends: Integers) -> tuple[Integers, Integers]:
    """The value and the length of each varint, from the places of their last bytes."""
    lengths = np.diff(ends, prepend=-1)
    values = data[ends].astype(np.int64)
    longer = np.flatnonzero(lengths > 1)
    for back in range(1, _MAX_VARINT_BYTES):
        values[longer] = values[longer] << 7 | data[ends[longer] - back] & 0x7F
        longer = longer[lengths[longer] > back + 1]
    return values, lengths


def decode_blocks(bodies: Sequence[bytes]) -> tuple[Blocks, NDArray[np.bool_]]:
    """The blocks in intact `samples` bodies, and which of the bodies were well formed."""
    starts = range(0, len(bodies) or 1, _BATCH)
    batches = [_decode_batch(bodies[start : start + _BATCH]) for start in starts]
    *columns, good = (np.concatenate(parts) for parts in zip(*batches, strict=True))
    return Blocks(*columns), good


def _decode_batch(bodies: Sequence[bytes]) -> tuple[NDArray[Any], ...]:
    """Every byte of a body belongs to a varint: version, type, number, time_ms, slots, the
    length of the codes, and the codes."""
    sizes = np.fromiter(map(len, bodies), np.int64, len(bodies))
    # Each body is closed with a zero, so that a cut varint cannot run on into the next one.
    data = np.frombuffer(b"\0".join([*bodies, bytes(6)]), np.uint8)
    closers = np.cumsum(sizes + 1) - 1
    ends = np.flatnonzero(data < 0x80)
    words, lengths = _varints(data, ends)
    last = np.searchsorted(ends, closers)
    first = np.concatenate(([0], last + 1))[:-1]
    number, time_ms, slots, code_bytes = (words[first + place] for place in range(2, 6))
    count = last - first - 6
    channels = count // np.maximum(slots, 1)
    good = (channels >= 1) & (channels <= MAX_CHANNELS) & (channels * slots == count)
    good &= (lengths[last] == 1) & (code_bytes == closers - ends[first + 5] - 1)
    good[np.searchsorted(closers, ends[lengths > _MAX_VARINT_BYTES])] = False

    slots, channels = slots[good], channels[good]
    codes = words[spread(first[good] + 6, count[good])]
    is_value = codes >= FIRST_VALUE_CODE
    zigzag = (codes - FIRST_VALUE_CODE) * is_value
    running = np.cumsum((zigzag >> 1) ^ -(zigzag & 1))
    # Each channel of each block starts again from zero.
    run_slots = np.repeat(slots, channels)
    before = np.concatenate(([0], running[np.cumsum(run_slots) - 1]))[:-1]
    value = (running - np.repeat(before, run_slots)) * is_value
    fault = np.where(is_value, HAS_VALUE, codes).astype(np.int8)
    return number[good], time_ms[good], slots, channels, value, fault, good
