"""A decoded log with its header, its setup and its clock."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property, lru_cache

import numpy as np

from tidecal.files import Source
from tidecal.messages import TidecalError
from tidecal.runlog.setup import MAX_SETUP_BYTES, Setup
from tidecal_protocol.frames import DELIMITER, NewerFormatError, Record, unwrap
from tidecal_protocol.log import Log, LogLimitError, decode_log

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LATEST_MS = 2**46


def is_log(source: Source) -> bool:
    """By content, so that a renamed log is still one and a damaged start does not hide it."""
    return any(unwrap(piece) for piece in source.data[: 2**18].split(DELIMITER))


@dataclass(frozen=True)
class RunLog:
    name: str
    log: Log

    def all(self, *names: str) -> list[Record]:
        return [record for record in self.log.records if record.name in names]

    @cached_property
    def header(self) -> Record | None:
        return next(iter(self.all("header")), None)

    @cached_property
    def end(self) -> Record | None:
        return next(iter(self.all("end")), None)

    @cached_property
    def setup_or_none(self) -> Setup | None:
        """From whichever copy of each piece is intact."""
        pieces = {record["offset"]: record for record in self.all("setup") if record["data"]}
        data = b""
        while len(data) in pieces and len(data) <= MAX_SETUP_BYTES:
            data += pieces[len(data)]["data"]
        if not data or len(data) != pieces[0]["total"]:
            return None
        try:
            return Setup.from_bytes(data)
        except ValueError:
            raise TidecalError(
                f"{self.name}: its setup is not one that this tidecal knows. Upgrade tidecal."
            ) from None

    @property
    def setup(self) -> Setup:
        if self.setup_or_none is None or self.header is None:
            raise TidecalError(
                f"{self.name}: both copies of its header or setup are damaged or cut off. Pull the "
                "log again; `tidecal decode` still lists the records that are intact.",
                f"{self.name}：日志的两份头部或设置均已损坏。请重新上传日志。",
            )
        return self.setup_or_none

    @cached_property
    def stretches(self) -> list[int]:
        """The first record number of each stretch that shares one origin of `time_ms`.

        A boot begins one. So does a gap, which may hide a boot, unless the blocks of samples
        on its two sides lie on one grid.
        """
        starts = {0, *(record.number for record in self.all("boot"))}
        blocks, setup = self.log.blocks, self.setup_or_none
        for _, last in self.log.missing:
            after = int(np.searchsorted(blocks.number, last))
            if setup and 0 < after < len(blocks.number):
                step_ms = blocks.time_ms[after] - blocks.time_ms[after - 1]
                if step_ms > 0 and step_ms % setup.slot_ms == 0:
                    continue
            starts.add(last + 1)
        return sorted(starts)

    def stretch_of(self, number: int) -> int:
        return bisect_right(self.stretches, number) - 1

    @cached_property
    def utc_origins_ms(self) -> dict[int, int]:
        """By stretch, for those in which the clock was set."""
        return {
            self.stretch_of(record.number): record["utc_ms"] - record["time_ms"]
            for record in reversed(self.all("clock"))
            if max(record["utc_ms"], record["time_ms"]) < _LATEST_MS
        }

    def utc(self, number: int, time_ms: int) -> datetime | None:
        origin_ms = self.utc_origins_ms.get(self.stretch_of(number))
        if origin_ms is None or not 0 <= origin_ms + time_ms < _LATEST_MS:
            return None
        return _EPOCH + timedelta(milliseconds=origin_ms + time_ms)

    def time_of(self, record: Record | None) -> datetime | None:
        if record is None or "time_ms" not in record.fields:
            return None
        return self.utc(record.number, record["time_ms"])


# One command asks for a log's provenance and then for its readings.
@lru_cache(maxsize=1)
def open_log(source: Source) -> RunLog:
    if not is_log(source):
        raise TidecalError(
            f"{source.name}: not a tidecal log, since it holds no intact record.",
            f"{source.name}：不是 tidecal 日志，其中没有完好的记录。",
        )
    try:
        return RunLog(source.name, decode_log(source.data))
    except NewerFormatError as error:
        raise TidecalError(
            f"{source.name}: a log of {error}. Upgrade tidecal to read it."
        ) from None
    except LogLimitError as error:
        raise TidecalError(f"{source.name}: past the limit for a log, with {error}.") from None
