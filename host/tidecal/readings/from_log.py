"""Readings and recordings out of a controller's log."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from tidecal.files import Source
from tidecal.messages import Notice, TidecalError, notice
from tidecal.procedures.model import Procedure
from tidecal.readings.model import Provenance, Reading, Readings
from tidecal.readings.series import Recording, Series
from tidecal.runlog.audit import provenance_of
from tidecal.runlog.contents import RunLog, is_log, open_log
from tidecal.runlog.continuous import Samples, disagreeing_sums, hand_readings, samples_of
from tidecal.runlog.setup import Scale
from tidecal.runlog.stepped import Replay, Taken, replay_steps
from tidecal.units import conversion_factor
from tidecal_protocol.codes import Fault
from tidecal_protocol.samples import HAS_VALUE

__all__ = ["is_log", "log_provenance", "readings_from_log", "recording_from_log"]

# Where a stretch without a date is put after the one before it, to keep them apart.
_UNDATED_GAP_MS = 1000


def _empty_steps(run: RunLog, replay: Replay) -> Iterator[Notice]:
    taken = {each.record["step"] for each in replay.readings if each.struck is None}
    empty = ", ".join(str(n + 1) for n in range(len(run.setup.notes.steps)) if n not in taken)
    if empty:
        yield notice(
            "step-empty",
            f"{run.name}: no reading stands at step {empty}.",
            f"{run.name}：第 {empty} 步没有有效读数。",
        )


def _stepped_provenance(run: RunLog, replay: Replay) -> Provenance:
    return provenance_of(run, replay.disagreeing, replay.vouched, _empty_steps(run, replay))


def _continuous_provenance(run: RunLog, samples: Samples) -> Provenance:
    provenance = provenance_of(run, disagreeing_sums(run, samples), vouched=False)
    struck = (
        notice(
            "reading-struck",
            f"Hand reading {record['reading']} was struck out: {record['reason']}",
            f"第 {record['reading']} 个人工读数已剔除：{record['reason']}",
        )
        for record in run.all("strike")
    )
    return replace(provenance, warnings=(*provenance.warnings, *struck))


def log_provenance(source: Source) -> Provenance:
    run = open_log(source)
    if run.setup.plan.mode == "continuous":
        return _continuous_provenance(run, samples_of(run))
    return _stepped_provenance(run, replay_steps(run))


def _counts(scales: list[Scale], taken: Taken) -> Iterator[tuple[str, Scale, int]]:
    for mark in taken.marks:
        end = "stop" if mark["stop"] else "start"
        yield f"indication_{end}", scales[0], mark["indication"]
        # The reference as it stood at the instant when the gauge was read.
        yield f"reference_{end}", scales[1], mark["reference"] + mark["gap_ms"]
    if not taken.marks:
        for scale, counts in zip(scales, taken.record["values"], strict=True):
            yield scale.name, scale, counts


def _plain(value: Decimal) -> Decimal:
    """Without the trailing zeros that the size of a count adds."""
    return Decimal(format(value.normalize(), "f"))


def readings_from_log(source: Source, procedure: Procedure) -> Readings:
    run = open_log(source)
    notes, mode = run.setup.notes, run.setup.plan.mode
    names = [scale.name for scale in notes.channels]
    if mode == "interval":
        names = [f"{name}_{end}" for name in names for end in ("start", "stop")]
    if mode != procedure.acquisition.mode or not set(procedure.columns) <= set(names):
        raise TidecalError(
            f'{source.name}: a log of "{notes.name}" does not hold the readings that procedure '
            f'"{procedure.name}" takes. Leave out the procedure, and the log\'s own is used.'
        )
    replay = replay_steps(run)
    rows = []
    for taken in replay.readings:
        step = notes.steps[taken.record["step"]]
        values = {
            name: _plain(counts * scale.count * conversion_factor(scale.unit, column.unit))
            for name, scale, counts in _counts(notes.channels, taken)
            if (column := procedure.columns.get(name))
        }
        rows.append(
            Reading(
                number=taken.record["reading"],
                origin=f"record {taken.record.number}",
                point=step.point * conversion_factor(notes.point_unit, procedure.point_unit),
                values=values,
                direction=step.direction,
                struck=taken.struck,
                time=run.time_of(taken.record),
            )
        )
    return Readings(_stepped_provenance(run, replay), tuple(rows))


def _place_stretches(
    run: RunLog, samples: Samples
) -> tuple[NDArray[np.int64], tuple[tuple[float, float], ...]]:
    """The origin of each stretch in ms since 1970, and the spans of those that are undated."""
    origins = np.zeros(len(run.stretches), np.int64)
    undated, end_ms = [], None
    firsts = np.flatnonzero(np.diff(samples.stretch, prepend=-1))
    for first, last in zip(firsts, np.append(firsts[1:], len(samples.stretch)) - 1, strict=False):
        stretch, first_ms = int(samples.stretch[first]), int(samples.time_ms[first])
        origin = run.utc_origins_ms.get(stretch)
        # A date that runs backwards comes from a laptop whose clock was wrong.
        if origin is None or (end_ms is not None and origin + first_ms <= end_ms):
            origin = (end_ms or 0) + run.setup.slot_ms + _UNDATED_GAP_MS - first_ms
            undated.append((origin + first_ms, origin + int(samples.time_ms[last])))
        origins[stretch], end_ms = origin, origin + int(samples.time_ms[last])
    return origins, tuple((a / 1000, (b + run.setup.slot_ms) / 1000) for a, b in undated)


def recording_from_log(source: Source) -> Recording:
    run = open_log(source)
    setup = run.setup
    if setup.plan.mode != "continuous":
        raise TidecalError(
            f'{source.name}: a log of "{setup.notes.name}" holds no continuous samples. '
            "Use `tidecal budget` for it."
        )
    samples = samples_of(run)
    origins, undated = _place_stretches(run, samples)
    # A slot's value is the mean of its polls, so it stands at their middle.
    middle_ms = (setup.slot_ms - setup.plan.interval_ms) / 2
    time_s = (origins[samples.stretch] + samples.time_ms + middle_ms) / 1000
    if (np.diff(time_s) <= 0).any():
        raise TidecalError(f"{source.name}: its samples are out of order in time. Pull it again.")
    series = {}
    for index, scale in enumerate(setup.notes.channels):
        count_mm = float(scale.count * conversion_factor(scale.unit, "mm"))
        if index in samples.values:
            faults = samples.faults[index]
            level_mm = np.where(faults == HAS_VALUE, samples.values[index] * count_mm, np.nan)
            asked = faults != Fault.NONE
            series[scale.name] = Series(scale.name, time_s[asked], level_mm[asked])
        else:
            typed = {
                (origin + record["time_ms"]) / 1000: record["values"][1] * count_mm
                for record in hand_readings(run)
                if (origin := int(origins[run.stretch_of(record.number)]))
            }
            times, levels = np.array(sorted(typed.items()), np.float64).reshape(-1, 2).T
            series[scale.name] = Series(scale.name, times, levels, occasional=True)
    return Recording(_continuous_provenance(run, samples), series, undated)
