"""Who, what, where and when: the details of one or more jobs, merged for one certificate."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from tidecal.calibration import Calibration
from tidecal.job.details import Ambient, Standard
from tidecal.job.model import Job
from tidecal.messages import TidecalError

MAX_CALIBRATIONS = 12
MAX_POINTS = 500

_PLACEHOLDER = re.compile(
    r"""^<[^<>]*>$ | ^[?.…_\s]+$ | ^x{3,}$ | ^(todo|tbd|tbc|fixme)$ | ^待定$
    | (?-i:(?<![A-Za-z0-9])(TODO|TBD|FIXME|X{3,})(?![A-Za-z0-9])) | 待填 | 待补充 | ×{3,}""",
    re.IGNORECASE | re.VERBOSE,
)
_SHARED = {
    "instrument": ("name", "model", "maker", "serial", "condition"),
    "customer": ("name", "address"),
    "calibration": ("station", "place", "adjustment", "remarks"),
    "people": ("calibrated_by", "checked_by", "approved_by", "approver_title"),
}
_AMBIENT = (
    ("temperature_c", "temperature_to_c"),
    ("humidity_percent", "humidity_to_percent"),
    ("other",),
)
# Runs may differ in these, and the certificate then names every value.
_LISTED = {"condition", "station", "place", "adjustment", "remarks", "calibrated_by", "checked_by"}


def is_placeholder(value: str) -> bool:
    return bool(_PLACEHOLDER.search(unicodedata.normalize("NFKC", value).strip()))


def is_blank(value: object) -> bool:
    if isinstance(value, str):
        return not any(unicodedata.category(c)[0] in "LNPS" for c in value)
    return value is None


def is_given(value: object) -> bool:
    return not is_blank(value) and not (isinstance(value, str) and is_placeholder(value))


def folded(value: str) -> str:
    """For comparing what people type: case, width and spaces do not count."""
    return "".join(unicodedata.normalize("NFKC", value).casefold().split())


@dataclass(frozen=True)
class Run:
    """One calibration, with the details that belong to it alone."""

    calibration: Calibration
    first_day: date | None
    last_day: date | None
    ambient: Ambient
    standards: tuple[Standard, ...]

    @property
    def name(self) -> str:
        return self.calibration.sources[0].name


@dataclass(frozen=True)
class Particulars:
    # Holds the merged instrument, customer, calibration and people.
    job: Job
    runs: tuple[Run, ...]
    # By key, the values that the runs' jobs give where there can be only one.
    disagreements: dict[str, list[str]]

    @property
    def days(self) -> tuple[date, date] | None:
        days = [day for run in self.runs for day in (run.first_day, run.last_day) if day]
        return (min(days), max(days)) if days else None

    @property
    def simulated(self) -> bool:
        return any(run.calibration.provenance.simulated for run in self.runs)

    @property
    def adjusted(self) -> bool:
        budgets = (run.calibration.budget for run in self.runs)
        return any(point.stage == "as-left" for budget in budgets for point in budget.points)


def recorded_span(calibration: Calibration) -> tuple[datetime, datetime] | None:
    """When the readings were taken, if their file says."""
    timed = calibration.comparison or calibration.provenance
    return (timed.started, timed.ended or timed.started) if timed.started else None


def gather(calibrations: Sequence[Calibration], job: Job | None) -> Particulars:
    """`job` prevails for what the runs share; a run's own job prevails for what is its own."""
    _check_size(calibrations)
    own_jobs = [each.job for each in calibrations if each.job]
    base = job or next(iter(own_jobs), Job(format=1, procedure=calibrations[0].procedure.name))
    _check_one_instrument(calibrations, job)
    disagreements: dict[str, list[str]] = {}
    tables: dict[str, Any] = {}
    for table, keys in _SHARED.items():
        merged: dict[str, Any] = {}
        for key in keys:
            values = _distinct([getattr(getattr(each, table), key) for each in own_jobs])
            preferred = getattr(getattr(base, table), key)
            if not values or (job and is_given(preferred)):
                continue
            merged[key] = "; ".join(values) if key in _LISTED else values[0]
            if len(values) > 1 and key not in _LISTED:
                disagreements[f"{table}.{key}"] = values
        if table == "calibration":
            declared = (text for each in (base, *own_jobs) for text in each.calibration.deviations)
            merged["deviations"] = tuple(dict.fromkeys(filter(None, declared)))
        tables[table] = getattr(base, table).model_copy(update=merged)
    runs = tuple(_run(each, job) for each in calibrations)
    return Particulars(base.model_copy(update=tables), runs, disagreements)


def _distinct(values: Sequence[str]) -> list[str]:
    distinct: dict[str, str] = {}
    for value in filter(is_given, values):
        distinct.setdefault(folded(value), value)
    return list(distinct.values())


def _run(calibration: Calibration, shared: Job | None) -> Run:
    own = calibration.job or shared
    first = last = own.calibration.date if own else None
    if span := recorded_span(calibration):
        started, ended = (moment.astimezone().date() for moment in span)
        first = first or started
        last = first + (ended - started)
    elif not first and shared:
        first = last = shared.calibration.date
    ambient, standards = (own.ambient, own.standards) if own else (Ambient(), ())
    for keys in _AMBIENT:
        if shared and not any(is_given(getattr(ambient, key)) for key in keys):
            ambient = ambient.model_copy(update={k: getattr(shared.ambient, k) for k in keys})
    if shared and shared.standards and not any(is_given(each.name) for each in standards):
        standards = shared.standards
    return Run(calibration, first, last, ambient, standards)


def _check_size(calibrations: Sequence[Calibration]) -> None:
    points = sum(len(each.budget.points) for each in calibrations)
    if not 1 <= len(calibrations) <= MAX_CALIBRATIONS or points > MAX_POINTS:
        raise TidecalError(
            f"A certificate holds 1 to {MAX_CALIBRATIONS} calibrations and up to {MAX_POINTS} "
            f"points, not {len(calibrations)} and {points}. Divide the work between certificates.",
            f"一份证书可含 1 至 {MAX_CALIBRATIONS} 项校准、至多 {MAX_POINTS} 个校准点。",
        )


def _check_one_instrument(calibrations: Sequence[Calibration], job: Job | None) -> None:
    named = [(each.sources[0].name, each.job) for each in calibrations]
    serials = [
        (name, each.instrument.serial)
        for name, each in [*named, (job.name if job else "", job)]
        if each and is_given(each.instrument.serial)
    ]
    if len({folded(serial) for _, serial in serials}) > 1:
        listing = ", ".join(f'{name}: "{serial}"' for name, serial in serials)
        raise TidecalError(
            f"One certificate covers one instrument, but the serial numbers differ ({listing}). "
            "Certify them separately.",
            f"一份证书只对应一台器具，但出厂编号不一致（{listing}）。请分别出具证书。",
        )
