"""Decoding and checking a log, beside construct with one record a reading."""

from collections.abc import Iterator

from construct import Struct, VarInt, ZigZag

from benchmarks.long_log import long_log
from benchmarks.measure import Row, best_seconds
from tidecal.files import Source
from tidecal.readings.from_log import recording_from_log
from tidecal.runlog.contents import open_log

_READINGS = 10**6


def decode_and_check(log: Source) -> int:
    open_log.cache_clear()
    recording = recording_from_log(log)
    assert recording.provenance.warnings == ()
    return sum(len(series.level_mm) for series in recording.series.values())


def rows() -> Iterator[Row]:
    log = long_log(_READINGS)
    assert decode_and_check(log) == _READINGS
    # The least that such a record could hold, with no framing and no CRC to check.
    record = Struct("time_ms" / VarInt, "channel" / VarInt, "value" / ZigZag)
    some = [
        record.build({"time_ms": 500_000 * n, "channel": 0, "value": 30_000}) for n in range(1000)
    ]

    def with_construct() -> None:
        for data in some * (_READINGS // len(some)):
            record.parse(data)

    (ours,), (theirs,) = (
        best_seconds(lambda: decode_and_check(log)),
        best_seconds(with_construct, rounds=1),
    )
    ratio = theirs / ours
    yield Row(
        "Decode and check 10^6 readings",
        f"{ours:.3f} s; construct {theirs:.1f} s; {ratio:.0f}x faster",
        ratio >= 20,
        ratio >= 100,
    )
