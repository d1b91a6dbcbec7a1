"""A whole log: its intact records, and exactly which are missing."""

from dataclasses import dataclass

import numpy as np

from tidecal_protocol.frames import DELIMITER, FORMAT_VERSION, Record, parse, unwrap_all
from tidecal_protocol.records import BY_NAME
from tidecal_protocol.samples import Blocks, decode_blocks

# construct parses these one at a time; a controller's flash holds a tenth of this.
MAX_SINGLE_RECORDS = 500_000
MAX_DELIMITERS = 8_000_000
MAX_NUMBER = 2**32
_SAMPLES = bytes([FORMAT_VERSION, BY_NAME["samples"].type])


class LogLimitError(ValueError):
    """More frames than a log may hold."""


@dataclass(frozen=True)
class Log:
    # In order of number. The `samples` records are in `blocks` instead.
    records: tuple[Record, ...]
    blocks: Blocks
    # (first, last) of each run of absent numbers below the highest one present.
    missing: tuple[tuple[int, int], ...]
    # Numbers that two frames claim with different contents. Neither is believed.
    conflicting: tuple[int, ...]
    # Bytes that are neither delimiters nor part of an intact frame.
    unreadable_bytes: int
    # The highest number present, or -1.
    last_number: int


def _intact_bodies(data: bytes) -> tuple[list[bytes], int]:
    if data.count(DELIMITER) > MAX_DELIMITERS:
        raise LogLimitError(f"more than {MAX_DELIMITERS // 2:,} frames")
    bodies, unreadable = unwrap_all(data), 0
    if None in bodies:
        pieces = filter(None, data.split(DELIMITER))
        unreadable = sum(len(piece) for piece, body in zip(pieces, bodies, strict=True) if not body)
    # A frame that stands twice, as after a repeated upload, counts once.
    return list(dict.fromkeys(filter(None, bodies))), unreadable


def decode_log(data: bytes) -> Log:
    """Raises NewerFormatError or LogLimitError; any damage is reported, not raised."""
    bodies, unreadable = _intact_bodies(data)
    block_bodies = [body for body in bodies if body[:2] == _SAMPLES]
    singles = [body for body in bodies if body[:2] != _SAMPLES]
    if len(singles) > MAX_SINGLE_RECORDS:
        raise LogLimitError(f"more than {MAX_SINGLE_RECORDS:,} records besides samples")

    records = []
    for body in singles:
        record = parse(body)
        if record and record.number < MAX_NUMBER:
            records.append(record)
        else:
            unreadable += len(body)
    blocks, good = decode_blocks(block_bodies)
    unreadable += sum(len(block_bodies[index]) for index in np.flatnonzero(~good))
    if (np.diff(blocks.number) < 0).any():
        usable = [body for body, keep in zip(block_bodies, good, strict=True) if keep]
        blocks, _ = decode_blocks([usable[index] for index in np.argsort(blocks.number)])

    claimed = np.concatenate([blocks.number, np.array([r.number for r in records], np.int64)])
    numbers, claims = np.unique(claimed, return_counts=True)
    conflicting = set(numbers[claims > 1].tolist())
    edges = np.concatenate(([-1], numbers))
    gaps = np.flatnonzero(np.diff(edges) > 1)
    return Log(
        records=tuple(
            sorted((r for r in records if r.number not in conflicting), key=lambda r: r.number)
        ),
        blocks=blocks.take(~np.isin(blocks.number, numbers[claims > 1])),
        missing=tuple((int(edges[gap]) + 1, int(edges[gap + 1]) - 1) for gap in gaps),
        conflicting=tuple(sorted(conflicting)),
        unreadable_bytes=unreadable,
        last_number=int(edges[-1]),
    )
