"""Finding logs, spreadsheets and certificates."""

import datetime
from dataclasses import dataclass
from typing import Any, Literal

from tidecal.archive.schema import search_key
from tidecal.archive.store import Archive

_QUERY = """
SELECT * FROM (
    SELECT kind, sha256 AS id, name, date, serial, station, procedure, simulated, problem,
           added AS stored, added_by AS stored_by, NULL AS replaces, NULL AS replaced_by
    FROM sources WHERE continued_by IS NULL AND {matches}
    UNION ALL
    SELECT 'certificate', number, number, date, serial, station, procedure, simulated, NULL,
           issued, issued_by, replaces,
           (SELECT number FROM certificates later WHERE later.replaces = this.number)
    FROM certificates this WHERE {matches})
ORDER BY coalesce(date, substr(stored, 1, 10)) DESC, stored DESC LIMIT :limit
""".format(
    matches="""instr(serial_key, :serial) AND instr(station_key, :station)
        AND (:first IS NULL OR date >= :first) AND (:last IS NULL OR date <= :last)"""
)


@dataclass(frozen=True)
class Entry:
    kind: Literal["log", "table", "certificate"]
    # A file's SHA-256, or a certificate's number.
    id: str
    name: str
    # Of the calibration. This and `stored` are in ISO 8601.
    date: str | None
    serial: str
    station: str
    procedure: str
    simulated: bool
    # Why a file has no stored result.
    problem: str | None
    # When and by whom it was filed or, for a certificate, issued.
    stored: str
    stored_by: str
    replaces: str | None
    replaced_by: str | None


def _entry(columns: dict[str, Any]) -> Entry:
    columns["simulated"] = bool(columns["simulated"])
    return Entry(**columns)


def search(
    archive: Archive,
    *,
    station: str = "",
    serial: str = "",
    first: datetime.date | None = None,
    last: datetime.date | None = None,
    limit: int | None = None,
) -> list[Entry]:
    """The newest first. Any part of a station or serial matches; both dates are included."""
    rows = archive.db.execute(
        _QUERY,
        {
            "station": search_key(station),
            "serial": search_key(serial),
            "first": first and first.isoformat(),
            "last": last and last.isoformat(),
            "limit": -1 if limit is None else limit,
        },
    )
    return [_entry(dict(row)) for row in rows]
