"""The figures that are stored with a file or a certificate, and never recomputed."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from tidecal.archive.jobs import StoredJob
from tidecal.archive.schema import search_key
from tidecal.files import Source
from tidecal.job.model import Job
from tidecal.messages import Text, TidecalError
from tidecal.readings.model import Direction, Provenance, Stage

if TYPE_CHECKING:
    from tidecal.calibration import Calibration
    from tidecal.insitu.result import Comparison

# What a comparison in situ has in place of points. The names are stored, and never change.
QUANTITIES = {
    "largest-error": Text("largest fitted error", "最大拟合误差"),
    "largest-variation": Text(
        "largest fitted error, offset excluded", "最大拟合误差（不含零点偏差）"
    ),
    "datum-shift": Text("datum shift", "零点偏移"),
    "scale": Text("scale error", "比例误差"),
    "lag": Text("lag", "时滞"),
}


@dataclass(frozen=True)
class StoredPoint:
    point: float | None
    direction: Direction | None
    stage: Stage
    error: float
    u_c: float
    U: float
    verdict: str | None
    reported_point: str
    reported_error: str
    reported_U: str
    # One of QUANTITIES.
    quantity: str = ""
    # Where it differs from the result's.
    unit: str = ""


@dataclass(frozen=True)
class StoredResult:
    procedure: str
    unit: str
    point_unit: str
    # ISO 8601, or None where neither the job nor the file says.
    date: str | None
    simulated: bool
    # False for a run that was cut short or damaged.
    sound: bool
    sources: tuple[str, ...]
    points: tuple[StoredPoint, ...]


def read_results(text: str) -> list[StoredResult]:
    return [
        StoredResult(
            **each
            | {
                "sources": tuple(each["sources"]),
                "points": tuple(StoredPoint(**point) for point in each["points"]),
            }
        )
        for each in json.loads(text)
    ]


def _date(job: Job | None, timed: "Provenance | Comparison | None") -> str | None:
    """A recorded time is read in this computer's zone, as it is for a certificate."""
    if job and job.calibration.date:
        return job.calibration.date.isoformat()
    return timed.started.astimezone().date().isoformat() if timed and timed.started else None


def _points(calibration: "Calibration") -> Iterator[StoredPoint]:
    for each in calibration.budget.points:
        point = StoredPoint(
            point=each.point,
            direction=each.direction,
            stage=each.stage,
            error=each.error,
            u_c=each.u_c,
            U=each.U,
            verdict=each.verdict,
            reported_point=each.reported.point,
            reported_error=each.reported.error,
            reported_U=each.reported.U,
        )
        if calibration.comparison:
            yield from _quantities(point, calibration.comparison)
        else:
            yield point


def _quantities(judged: StoredPoint, comparison: "Comparison") -> Iterator[StoredPoint]:
    terms = {term.name: term for term in comparison.terms}
    name = "largest-error" if "datum-shift" in terms else "largest-variation"
    yield replace(judged, quantity=name)
    for term in filter(None, map(terms.get, QUANTITIES)):
        yield replace(
            judged,
            error=term.estimate.value,
            u_c=term.estimate.u,
            U=2 * term.estimate.u,
            verdict=None,
            reported_error=term.reported_value,
            reported_U=term.reported_U,
            quantity=term.name,
            unit=term.unit,
        )


def _result(calibration: "Calibration", job: Job) -> StoredResult:
    budget, provenance = calibration.budget, calibration.provenance
    return StoredResult(
        procedure=budget.procedure,
        unit=budget.unit,
        point_unit=budget.point_unit,
        date=_date(calibration.job, calibration.comparison or provenance) or _date(job, None),
        simulated=provenance.simulated,
        sound=not (provenance.incomplete or provenance.damage),
        sources=tuple(hashlib.sha256(each.data).hexdigest() for each in calibration.sources),
        points=tuple(_points(calibration)),
    )


def describe(
    job: Job | None, calibrations: Sequence["Calibration"], provenance: Provenance | None = None
) -> dict[str, Any]:
    """The columns that files and certificates share."""
    results = [_result(each, job) for each in calibrations] if job else []
    serial, station = (job.instrument.serial, job.calibration.station) if job else ("", "")
    procedures = ", ".join(dict.fromkeys(each.procedure for each in results))
    return {
        "serial": serial,
        "serial_key": search_key(serial),
        "station": station,
        "station_key": search_key(station),
        "date": max((each.date for each in results if each.date), default=_date(job, provenance)),
        "procedure": procedures or (job.procedure if job else ""),
        "simulated": any(each.simulated for each in results)
        or bool(provenance and provenance.simulated),
        "results": json.dumps([asdict(each) for each in results]),
    }


def describe_source(
    source: Source, stored: StoredJob | None, provenance: Provenance | None
) -> dict[str, Any]:
    """Never fails: a file that cannot be evaluated is stored all the same, with the reason."""
    from tidecal.calibration import calibrate

    job, calibrations, problem = None, [], None
    try:
        if stored is None:
            raise TidecalError("It has no job that can be read. Import it again with --job.")
        job = stored.job
        calibrations.append(calibrate([source], job, stored.procedure()))
    except TidecalError as error:
        problem = str(error)
    except Exception as error:
        problem = f"tidecal failed while evaluating it ({error!r})."
    return describe(job, calibrations, provenance) | {
        "job": stored and stored.sha256,
        "problem": problem,
    }
