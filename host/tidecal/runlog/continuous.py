"""The samples of a continuous run, and the host's own sums beside the controller's."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tidecal.runlog.contents import RunLog
from tidecal_protocol.frames import Record
from tidecal_protocol.samples import HAS_VALUE, Integers, spread

_MAX_COUNTS = 200_000_000
# Sums of squares are taken in halves of this many bits, so that none overflows.
_HALF_BITS = 30


@dataclass(frozen=True)
class Samples:
    """One entry a slot."""

    number: Integers
    stretch: Integers
    time_ms: Integers
    # By the channel's place in the plan.
    values: dict[int, Integers]
    faults: dict[int, NDArray[np.int8]]
    # Blocks that do not hold the plan's channels.
    misfits: tuple[int, ...]


def samples_of(run: RunLog) -> Samples:
    setup, blocks = run.setup, run.log.blocks
    fits = blocks.channels == len(setup.sampled)
    wild = np.flatnonzero(np.abs(blocks.value) > _MAX_COUNTS)
    fits[np.searchsorted(np.cumsum(blocks.slots * blocks.channels), wild, "right")] = False
    misfits, blocks = tuple(blocks.number[~fits].tolist()), blocks.take(fits)
    channels = {index: blocks.channel(place) for place, index in enumerate(setup.sampled)}
    stretch = np.searchsorted(run.stretches, blocks.number, "right") - 1
    return Samples(
        number=np.repeat(blocks.number, blocks.slots),
        stretch=np.repeat(stretch, blocks.slots),
        time_ms=spread(blocks.time_ms, blocks.slots, setup.slot_ms),
        values={index: each[0] for index, each in channels.items()},
        faults={index: each[1] for index, each in channels.items()},
        misfits=misfits,
    )


def hand_readings(run: RunLog, before: float = np.inf) -> list[Record]:
    """The operator's readings that stand."""
    struck = {record["reading"] for record in run.all("strike") if record.number < before}
    return [
        record
        for record in run.all("reading")
        if record.number < before
        and record["reading"] not in struck
        and len(record["values"]) == 2
        and max(map(abs, record["values"])) <= _MAX_COUNTS
    ]


def _window_differences(samples: Samples, length: int) -> tuple[Integers, Integers]:
    """Gauge less reference for each whole window that has both, and the record that closed it."""
    if length == 1:
        # No averaging. The running sums below would give the same, some 30 times as slowly.
        usable = (samples.faults[0] == HAS_VALUE) & (samples.faults[1] == HAS_VALUE)
        return (samples.values[0] - samples.values[1])[usable], samples.number[usable]
    starts = np.flatnonzero(np.diff(samples.stretch, prepend=-1))
    firsts = spread(starts, np.diff(starts, append=len(samples.stretch)) // length, length)
    means, usable = [], np.ones(len(firsts), bool)
    for index in (0, 1):
        parts = (samples.values[index], samples.faults[index] == HAS_VALUE)
        running = (np.concatenate(([0], np.cumsum(part))) for part in parts)
        total, count = (each[firsts + length] - each[firsts] for each in running)
        usable &= count > 0
        quotient, rest = np.divmod(total, np.maximum(count, 1))
        means.append(quotient + (2 * rest + (quotient & 1) > count))
    return (means[0] - means[1])[usable], samples.number[firsts + length - 1][usable]


def _totals(differences: Integers, counts: list[int]) -> list[tuple[int, ...]]:
    """The sums of the first so many differences, for each count."""
    squares = differences * differences
    running = (
        np.cumsum(differences),
        np.cumsum(squares >> _HALF_BITS),
        np.cumsum(squares & (1 << _HALF_BITS) - 1),
        np.minimum.accumulate(differences),
        np.maximum.accumulate(differences),
    )
    totals: list[tuple[int, ...]] = []
    for count in counts:
        total, upper, lower, low, high = (int(each[count - 1]) if count else 0 for each in running)
        totals.append((count, total, (upper << _HALF_BITS) + lower, low, high))
    return totals


def disagreeing_sums(run: RunLog, samples: Samples) -> list[int]:
    """Numbers of the records that the samples before them do not bear out."""
    stated = run.all("tide")
    if 0 in samples.values and 1 in samples.values:
        differences, closed_by = _window_differences(samples, run.setup.plan.slots_per_window)
        counts = np.searchsorted(closed_by, [record.number for record in stated])
        own = _totals(differences, counts.tolist())
    else:
        stated = stated[-1:]
        pairs = [each["values"] for last in stated for each in hand_readings(run, last.number)]
        own = _totals(np.array([a - b for a, b in pairs], np.int64), [len(pairs)] * len(stated))
    return [
        *samples.misfits,
        *(
            record.number
            for record, totals in zip(stated, own, strict=True)
            if tuple(record.fields.values())[1:6] != totals
        ),
    ]
