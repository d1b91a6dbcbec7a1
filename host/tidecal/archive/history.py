"""An instrument's errors over the years, from the figures stored at the time."""

import datetime
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from tidecal.archive.drift import Drift, fit_drift
from tidecal.archive.results import QUANTITIES, StoredPoint, StoredResult, read_results
from tidecal.archive.schema import search_key
from tidecal.archive.store import Archive
from tidecal.messages import Notice, TidecalError, notice
from tidecal.readings.model import Direction


@dataclass(frozen=True)
class Observation:
    date: datetime.date
    result: StoredPoint
    # None for a result that is not certified.
    certificate: str | None
    # False for a run that was cut short or damaged. It is shown, and not fitted.
    sound: bool


@dataclass(frozen=True)
class Track:
    """One calibration point through time. Simulated and real results never share a track."""

    procedure: str
    unit: str
    point: float | None
    point_unit: str
    direction: Direction | None
    simulated: bool
    observations: tuple[Observation, ...]
    adjustments: tuple[datetime.date, ...]
    # One for each stretch between adjustments that has results on two dates.
    drifts: tuple[Drift, ...]
    # For a comparison in situ, one of QUANTITIES.
    quantity: str = ""

    @property
    def can_drift(self) -> bool:
        """The largest error may be at high water one year and at low water the next."""
        return not self.quantity.startswith("largest-")

    @property
    def point_label(self) -> str:
        if self.point is None:
            return QUANTITIES[self.quantity].en if self.quantity else ""
        return f"{self.observations[-1].result.reported_point} {self.point_unit}"

    def stretches(self) -> list[list[Observation]]:
        return _stretches(self.observations, self.adjustments) if self.can_drift else []


@dataclass(frozen=True)
class History:
    serial: str
    tracks: tuple[Track, ...]
    warnings: tuple[Notice, ...]


def _stretches(
    observations: Sequence[Observation], adjustments: Sequence[datetime.date]
) -> list[list[Observation]]:
    """On the day of an adjustment, as-found results end a stretch and as-left ones start one."""
    starts = [(date, "as-left") for date in adjustments]
    sound = (each for each in observations if each.sound)
    grouped = groupby(sound, lambda each: bisect_right(starts, (each.date, each.result.stage)))
    return [list(stretch) for _, stretch in grouped]


def _results(archive: Archive, serial: str) -> Iterator[tuple[StoredResult, str | None]]:
    """Each run once: from its latest certificate in force or, if it never had one, its file."""
    key = (search_key(serial),)
    seen = set()
    for number, text in archive.db.execute(
        """SELECT number, results FROM certificates this WHERE serial_key = ? AND NOT EXISTS
           (SELECT 1 FROM certificates later WHERE later.replaces = this.number)
           ORDER BY rowid DESC""",
        key,
    ).fetchall():
        for result in read_results(text):
            # The date too: a steady instrument can give the very same table in two years.
            files = frozenset(map(archive.sources.longest, result.sources))
            run = (result.procedure, result.date, files)
            if run not in seen:
                seen.add(run)
                yield result, number
    for (text,) in archive.db.execute(
        """SELECT results FROM sources this WHERE serial_key = ? AND continued_by IS NULL
           AND NOT EXISTS (SELECT 1 FROM certificate_sources WHERE source = this.sha256 OR
               source IN (SELECT sha256 FROM sources WHERE continued_by = this.sha256))""",
        key,
    ).fetchall():
        yield from ((result, None) for result in read_results(text))


def _left_out(archive: Archive, serial: str, simulated: int, undated: int) -> list[Notice]:
    (unevaluated,) = archive.db.execute(
        """SELECT count(*) FROM sources this WHERE serial_key = ? AND continued_by IS NULL
           AND problem NOT NULL
           AND NOT EXISTS (SELECT 1 FROM certificate_sources WHERE source = this.sha256)""",
        (search_key(serial),),
    ).fetchone()
    candidates = {
        notice(
            "history-simulated",
            f"Simulated results left out: {simulated}. Add --simulated to see them.",
            f"已略去 {simulated} 项模拟结果。",
        ): simulated,
        notice(
            "history-undated",
            f"Results left out for lack of a date: {undated}. Give their jobs a date.",
            f"{undated} 项结果因缺少日期而未列出。请在任务中填写日期。",
        ): undated,
        notice(
            "history-unevaluated",
            f"Files left out because they could not be evaluated: {unevaluated}. "
            "A search of the archive gives the reasons.",
            f"{unevaluated} 个文件因无法评定而未列出。检索档案可查看原因。",
        ): unevaluated,
    }
    return [each for each, count in candidates.items() if count]


def _track(members: list[tuple[StoredResult, Observation]], adjusted: list[StoredResult]) -> Track:
    result, example = members[0]
    observations = sorted((each for _, each in members), key=lambda o: (o.date, o.result.stage))
    # Adjusting a level moves its error under every procedure in that unit, but not its clock's.
    adjustments = sorted(
        {
            datetime.date.fromisoformat(each.date)
            for each in adjusted
            if each.date
            and each.simulated == result.simulated
            and (each.procedure == result.procedure or each.unit == result.unit)
        }
    )
    track = Track(
        procedure=result.procedure,
        unit=example.result.unit or result.unit,
        point=example.result.point,
        point_unit=result.point_unit,
        direction=example.result.direction,
        simulated=result.simulated,
        observations=tuple(observations),
        adjustments=tuple(adjustments),
        drifts=(),
        quantity=example.result.quantity,
    )
    drifts = (
        fit_drift(
            [each.date for each in stretch],
            [each.result.error for each in stretch],
            [each.result.u_c for each in stretch],
        )
        for stretch in track.stretches()
    )
    return replace(track, drifts=tuple(each for each in drifts if each))


def instrument_history(archive: Archive, serial: str, *, simulated: bool = False) -> History:
    """Raises TidecalError, with what was left out, where there is nothing to show."""
    found = list(_results(archive, serial)) if serial.strip() else []
    wanted = [each for each in found if simulated or not each[0].simulated]
    groups = defaultdict(list)
    for result, number in wanted:
        if result.date is None:
            continue
        date = datetime.date.fromisoformat(result.date)
        for point in result.points:
            key = (
                (result.simulated, result.procedure, result.unit, result.point_unit),
                (point.point is not None, point.point or 0.0, point.direction or ""),
                ["", *QUANTITIES].index(point.quantity),
            )
            groups[key].append((result, Observation(date, point, number, result.sound)))
    undated = sum(result.date is None for result, _ in wanted)
    warnings = _left_out(archive, serial, len(found) - len(wanted), undated)
    if not groups:
        raise TidecalError(
            f'The archive has no results for the serial "{serial}". '
            + (" ".join(each.text.en for each in warnings) or "Try: tidecal archive search"),
            f"档案中没有出厂编号为“{serial}”的结果。" + "".join(each.text.zh for each in warnings),
        )
    adjusted = [r for r, _ in wanted if any(each.stage == "as-left" for each in r.points)]
    tracks = tuple(_track(groups[key], adjusted) for key in sorted(groups))
    return History(serial, tracks, tuple(warnings))
