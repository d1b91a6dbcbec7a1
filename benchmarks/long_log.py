"""A long continuous log, written with the firmware's encoder but without waiting for the tide."""

import numpy as np

from tidecal.controller.plan import make_setup
from tidecal.files import Source
from tidecal.job.load import parse_job
from tidecal.procedures.load import load_procedure
from tidecal.runlog.setup import Setup
from tidecal_edge import frames, wire

_JOB = """
format = 1
procedure = "in-situ"
run.duration = "2400 h"
channels.indication = { source = "text", port = 1, request = "?", unit = "mm" }
channels.reference = { source = "text", port = 2, request = "?", unit = "mm" }
"""
_SLOTS_PER_BLOCK = 9
_BLOCKS_PER_CHECKPOINT = 350


def two_channels_at_one_hertz() -> Setup:
    return make_setup(parse_job("job", _JOB), load_procedure("in-situ"))


def _codes(block: list[list[int]]) -> bytes:
    codes = bytearray()
    for channel in block:
        for before, value in zip([0, *channel], channel, strict=False):
            frames.put_unsigned(codes, wire.FIRST_VALUE_CODE + frames.zigzag(value - before))
    return bytes(codes)


def long_log(readings: int) -> Source:
    slots, setup = readings // 2, two_channels_at_one_hertz().to_bytes()
    tide = 30_000 + 10_000 * np.sin(np.arange(slots) * 2 * np.pi / 44_714)
    counts = np.rint(tide + np.random.default_rng(1).normal(0, 50, (2, slots))).astype(np.int64)
    records: list[tuple[int, tuple[object, ...]]] = [
        (wire.HEADER, ("run", "", "", "", "", True, 0)),
        *((wire.SETUP, (at, len(setup), setup[at : at + 512])) for at in range(0, len(setup), 512)),
        (wire.BOOT, (0, wire.BOOT_START, "", "")),
        (wire.CLOCK, (0, 1_900_000_000_000)),
    ]
    for index, first in enumerate(range(0, slots, _SLOTS_PER_BLOCK), 1):
        end = min(first + _SLOTS_PER_BLOCK, slots)
        block = _codes(counts[:, first:end].tolist())
        records.append((wire.SAMPLES, (1000 * first, end - first, block)))
        if index % _BLOCKS_PER_CHECKPOINT == 0 or end == slots:
            errors = counts[0, :end] - counts[1, :end]
            sums = map(int, (end, errors.sum(), errors @ errors, errors.min(), errors.max()))
            records.append((wire.TIDE, (1000 * end, *sums, [0] * 66, [0] * 16)))
    records.append((wire.END, (1000 * slots, 0, wire.END_COMPLETE)))
    encoded = (frames.encode(kind, number, fields) for number, (kind, fields) in enumerate(records))
    return Source("long.tcl", b"".join(encoded))
