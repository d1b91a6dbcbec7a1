"""A log's records as rows and as JSON, for `tidecal decode`."""

import heapq
from collections.abc import Iterator
from datetime import datetime
from enum import IntEnum
from typing import Any

from tidecal.runlog.contents import RunLog
from tidecal_protocol import codes
from tidecal_protocol.frames import FORMAT_VERSION, Record
from tidecal_protocol.samples import HAS_VALUE

_CODED: dict[tuple[str, str], type[IntEnum]] = {
    ("boot", "cause"): codes.Boot,
    ("void", "cause"): codes.Void,
    ("end", "cause"): codes.End,
    ("fault", "fault"): codes.Fault,
}


def _word(group: type[IntEnum], code: int) -> str:
    known = {each.value: each.name.lower().replace("_", "-") for each in group}
    return known.get(code, str(code))


def _stamp(time: datetime | None) -> str | None:
    return time.isoformat(timespec="milliseconds").replace("+00:00", "Z") if time else None


def _single(run: RunLog, record: Record) -> dict[str, Any]:
    entry: dict[str, Any] = {"record": record.number, "type": record.name}
    for name, value in record.fields.items():
        group = _CODED.get((record.name, name))
        entry[name] = _word(group, value) if group else value
        if isinstance(value, bytes):
            entry[name] = value.hex()
    if "time_ms" in entry:
        entry["utc"] = _stamp(run.time_of(record))
    return entry


def _blocks(run: RunLog) -> Iterator[dict[str, Any]]:
    blocks, start = run.log.blocks, 0
    heads = (blocks.number, blocks.time_ms, blocks.slots, blocks.channels)
    for number, time_ms, slots, channels in zip(*(each.tolist() for each in heads), strict=True):
        span = slice(start, start := start + slots * channels)
        cells = [
            value if fault == HAS_VALUE else _word(codes.Fault, fault)
            for value, fault in zip(
                blocks.value[span].tolist(), blocks.fault[span].tolist(), strict=True
            )
        ]
        yield {
            "record": number,
            "type": "samples",
            "time_ms": time_ms,
            "channels": [cells[first : first + slots] for first in range(0, len(cells), slots)],
            "utc": _stamp(run.utc(number, time_ms)),
        }


def _entries(run: RunLog) -> Iterator[dict[str, Any]]:
    singles = (_single(run, record) for record in run.log.records)
    return heapq.merge(singles, _blocks(run), key=lambda entry: entry["record"])


def log_json(run: RunLog) -> dict[str, Any]:
    """Values are in counts; `setup.channels` gives the size of each channel's count."""
    setup = run.setup_or_none
    return {
        "format": FORMAT_VERSION,
        "plan": setup.plan.model_dump(exclude_unset=True) if setup else None,
        "setup": setup.notes.model_dump(mode="json") if setup else None,
        "records": list(_entries(run)),
        "missing": [list(span) for span in run.log.missing],
    }


def log_rows(run: RunLog) -> Iterator[list[object]]:
    """A header, then a row for each record or slot of samples. Values are in their units.

    Users' text stands only after a `name=` in the last column, so no cell is a formula.
    """
    setup = run.setup_or_none
    scales = setup.notes.channels if setup else []
    titles = [f"{scale.name} ({scale.unit})" for scale in scales]
    yield ["record", "type", "time_ms", "utc", *titles, "detail"]

    def row(entry: dict[str, Any], counts: dict[int, Any]) -> list[object]:
        head = [entry.pop(key, None) for key in ("record", "type", "time_ms", "utc")]
        cells: list[object] = [None] * len(scales)
        for index, value in counts.items():
            if isinstance(value, int) and index < len(scales):
                cells[index] = f"{value * scales[index].count:f}"
            else:
                entry[scales[index].name if index < len(scales) else f"channel{index}"] = value
        entry.pop("data", None)
        return [*head, *cells, " ".join(f"{key}={value!r}" for key, value in entry.items())]

    for entry in _entries(run):
        if entry["type"] != "samples" or not setup:
            yield row(entry, dict(enumerate(entry.pop("values", ()))))
            continue
        for slot, cells in enumerate(zip(*entry.pop("channels"), strict=True)):
            time_ms = entry["time_ms"] + slot * setup.slot_ms
            times = {"time_ms": time_ms, "utc": _stamp(run.utc(entry["record"], time_ms))}
            yield row(entry | times, dict(zip(setup.sampled, cells, strict=False)))
