"""From two series to a fit: pair, screen, average, fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tidecal.insitu.fit import MIN_SAMPLES, Fit, Samples, fit_difference, plain_residuals_mm
from tidecal.insitu.pairs import Pairs, pair_up
from tidecal.insitu.result import Floats
from tidecal.insitu.screen import Cause, resolution_mm, spikes, typical_interval_s
from tidecal.insitu.tide import run_starts, trace_tide
from tidecal.messages import TidecalError
from tidecal.readings.series import Series


@dataclass(frozen=True)
class Analysis:
    pairs: Pairs
    fit: Fit
    # 0 where nothing was averaged.
    average_s: float
    # Whether every pair has a true date.
    dated: bool


def _require_enough(pairs: Pairs) -> None:
    count, aside = len(pairs.time_s), pairs.set_aside
    if count >= MIN_SAMPLES:
        return
    names = f'"{pairs.gauge.name}" and "{pairs.reference.name}"'
    en = f"{names} give {count} usable pairs of readings, and the fit needs {MIN_SAMPLES}. "
    zh = f"{names.replace('and', '与', 1)} 只有 {count} 对可用读数，拟合至少需要 {MIN_SAMPLES} 对。"
    stuck = aside.is_gauge[aside.cause == Cause.STUCK]
    if len(stuck):
        name = (pairs.gauge if stuck[0] else pairs.reference).name
        raise TidecalError(
            f'{en}"{name}" keeps one value while the water moves: that sensor has failed, '
            "or its unit is wrong.",
            f"{zh}水位变化时“{name}”的读数不变，该传感器已失效或单位有误。",
        )
    raise TidecalError(
        f"{en}{len(aside.time_s)} more were missing or faulty, or had no reading of the other "
        "sensor near them. Check the columns and the times, or compare a longer record.",
        f"{zh}另有 {len(aside.time_s)} 个读数缺测、有故障或无法配对。请核对列名和时间，或延长记录。",
    )


def _with_tide(pairs: Pairs, breaks_s: Floats) -> tuple[Pairs, Samples]:
    _require_enough(pairs)
    tide = trace_tide(pairs, breaks_s)
    lone = np.isnan(tide.rate_mm_per_s)
    rate = tide.rate_mm_per_s
    if lone.mean() > 0.25 or np.count_nonzero(~lone) < MIN_SAMPLES:
        # Better to lose the lag than that many readings.
        rate, lone = np.zeros(len(lone)), np.zeros(len(lone), bool)
    pairs = pairs.without(lone, Cause.GAP)
    return pairs, Samples(
        pairs.time_s,
        np.ones(len(pairs.time_s)),
        pairs.reference_mm,
        pairs.gauge_mm - pairs.reference_mm,
        tide.level_mm[~lone],
        rate[~lone],
    )


def _averaged(samples: Samples, average_s: float, breaks_s: Floats) -> Samples:
    elapsed_s = samples.time_s - samples.time_s[0]
    starts = run_starts(
        (elapsed_s + 1e-3) // average_s, np.searchsorted(breaks_s, samples.time_s, "right")
    )
    if len(starts) < MIN_SAMPLES:
        raise TidecalError(
            f"Averaging over {average_s:g} s leaves {len(starts)} values, and the fit needs "
            f"{MIN_SAMPLES}. Choose a shorter average, or compare a longer record.",
            f"按 {average_s:g} s 平均后只剩 {len(starts)} 个值，拟合至少需要 {MIN_SAMPLES} 个。"
            "请缩短平均时间或延长记录。",
        )
    count = np.add.reduceat(samples.weight, starts)

    def mean(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, starts) / count)

    return Samples(
        mean(elapsed_s) + samples.time_s[0],
        count,
        mean(samples.reference_mm),
        mean(samples.difference_mm),
        mean(samples.level_mm),
        mean(samples.rate_mm_per_s),
    )


def analyse(
    gauge: Series,
    reference: Series,
    average_s: float = 0,
    undated: Sequence[tuple[float, float]] = (),
) -> Analysis:
    """`undated` is as in a Recording."""
    breaks_s = np.sort([edge for first, last in undated for edge in (first - 1e-3, last + 1e-3)])
    pairs, samples = _with_tide(pair_up(gauge, reference, average_s), breaks_s)

    # With the tide taken out, a spike shows that was lost in either sensor's own movement.
    coarsest_mm = max(resolution_mm(pairs.gauge.level_mm), resolution_mm(pairs.reference.level_mm))
    small = spikes(plain_residuals_mm(samples), 31, coarsest_mm)
    if small.any():
        pairs, samples = _with_tide(pairs.without(small, Cause.SPIKE), breaks_s)

    if average_s < 1.5 * min(typical_interval_s(each.time_s) for each in (gauge, reference)):
        average_s = 0
    else:
        samples = _averaged(samples, average_s, breaks_s)
    stretches = np.unique(np.searchsorted(breaks_s, pairs.time_s, "right"))
    fit = fit_difference(samples, one_clock=len(stretches) == 1)
    # Stretches alternate: dated before the first break, undated after it, and so on.
    return Analysis(pairs, fit, average_s, dated=not (stretches % 2).any())
