"""Warnings: what limits the test itself, as against what it found in the gauge."""

from collections.abc import Iterator

import numpy as np

from tidecal.budget.result import Budget
from tidecal.insitu.analysis import Analysis
from tidecal.insitu.findings import scale_from_lag
from tidecal.insitu.fit import Fit
from tidecal.insitu.screen import Cause, typical_interval_s
from tidecal.insitu.tide import TIDE_PERIOD_S, covered_s
from tidecal.messages import Notice, Text, notice
from tidecal.units import conversion_factor

CAUSES = {
    Cause.GAP: Text("missing or unpaired", "缺测或无法配对"),
    Cause.SENTINEL: Text("sentinels", "缺测标记值"),
    Cause.SPIKE: Text("spikes", "尖峰"),
    Cause.DROPOUT: Text("dropouts", "跌落"),
    Cause.STUCK: Text("stuck", "卡滞"),
}

_SMALL_RANGE_MM = 200.0
# No fault of a working gauge is this large.
_WILD_SCALE_ERROR = 0.1
_WILD_LAG_S = 1200.0
_WILD_OFFSET_MM = 500.0


def count_set_aside(analysis: Analysis) -> dict[Cause, int]:
    counts = np.bincount(analysis.pairs.set_aside.cause, minlength=len(Cause))
    return {cause: int(counts[cause]) for cause in CAUSES if counts[cause]}


def _missing(analysis: Analysis) -> Iterator[Notice]:
    if counts := count_set_aside(analysis):
        total = sum(counts.values())
        en = ", ".join(f"{CAUSES[cause].en} {count}" for cause, count in counts.items())
        zh = "，".join(f"{CAUSES[cause].zh} {count} 个" for cause, count in counts.items())
        yield notice(
            "set-aside", f"Readings set aside: {total} ({en}).", f"剔除读数 {total} 个（{zh}）。"
        )
    pairs = analysis.pairs
    pauses_s = np.diff(pairs.time_s)
    gaps_s = pauses_s[pauses_s > max(5 * typical_interval_s(pairs.time_s), 600)]
    if len(gaps_s) and not (pairs.reference.occasional or pairs.gauge.occasional):
        hours = f"{gaps_s.sum() / 3600:.1f} h"
        en, zh = (f", {hours} in all", f"，共 {hours}") if analysis.dated else ("", "")
        yield notice(
            "gaps",
            f"Gaps in the record: {len(gaps_s)}{en}. Nothing was filled in.",
            f"记录中断 {len(gaps_s)} 处{zh}，未作插补。",
        )


def _has_both_turns(fit: Fit) -> bool:
    """Where the tide is diurnal, 12.4 h can miss high or low water."""
    rate = fit.samples.rate_mm_per_s
    slack_ends = np.abs(rate[[0, -1]]).max() <= 0.4 * np.abs(rate).max()
    turns = np.count_nonzero(np.diff(rate > 0))
    return bool(turns >= 2 or (turns == 1 and slack_ends) or not rate.any())


def _reach(analysis: Analysis) -> Iterator[Notice]:
    fit, span_s = analysis.fit, covered_s(analysis.pairs.time_s)
    if span_s < 0.98 * TIDE_PERIOD_S or (span_s < 86400 and not _has_both_turns(fit)):
        yield notice(
            "short-record",
            f"The readings cover {span_s / 3600:.1f} h, which is less than one whole tide, so one "
            "fault can pass for another. Record through high and low water, for 12.5 h at least.",
            f"读数覆盖 {span_s / 3600:.1f} h，不足一个完整潮周期，各项误差可能相互混淆。"
            "请至少记录 12.5 h，并包含高潮和低潮。",
        )
    range_mm = float(np.ptp(fit.samples.level_mm))
    if range_mm < _SMALL_RANGE_MM or (range_mm < 10 * fit.residual_sd_mm and not _is_wild(fit)):
        yield notice(
            "small-range",
            f"The level ranges over only {range_mm:.0f} mm, too little to separate offset, scale "
            "error and lag well. Repeat the test near spring tide.",
            f"水位变幅仅 {range_mm:.0f} mm，难以区分零点偏差、比例误差和时滞。请在大潮期间重测。",
        )
    if "lag" not in fit.estimates:
        en, zh = (
            ("lag", "时滞")
            if "scale" in fit.estimates
            else ("scale error or lag", "比例误差和时滞")
        )
        yield notice(
            "not-fitted",
            f"No {en} was fitted: the readings are too far apart, or the water moved too little.",
            f"读数间隔过大或水位变化过小，未拟合{zh}。",
        )


def _is_wild(fit: Fit) -> bool:
    return any(
        abs(estimate.value) - 2 * estimate.u > bound
        for estimate, bound in (
            (fit.estimates.get("scale"), _WILD_SCALE_ERROR),
            (fit.estimates.get("lag"), _WILD_LAG_S),
        )
        if estimate
    )


def _plausibility(fit: Fit, datum_mm: float | None) -> Iterator[Notice]:
    scale, lag = fit.estimates.get("scale"), fit.estimates.get("lag")
    if _is_wild(fit):
        yield notice(
            "series-disagree",
            "The two series differ too much for the fit to hold. Check the time zones and the "
            "units, and that neither column is a distance down to the water.",
            "两个序列相差过大，拟合不成立。请检查时区和单位，并确认各列都是水位而不是到水面的距离。",
        )
    elif scale and lag and scale_from_lag(lag.value) > max(2 * scale.u, 0.001):
        size = f"{100 * scale_from_lag(lag.value):.2f} %"
        yield notice(
            "long-lag",
            f"A lag this long itself lowers the fitted scale error by up to {size}. Cure the lag "
            "and compare again before adjusting the scale.",
            f"时滞过大，可使拟合的比例误差偏低达 {size}。请先消除时滞并重新比测，再调整比例系数。",
        )
    if datum_mm == 0 and abs(fit.estimates["offset"].value) > _WILD_OFFSET_MM:
        yield notice(
            "datums-differ",
            "The offset is so large that the sensors probably have different datums, yet it counts "
            'as an error. Give their levelled difference, or "unknown", as datum_difference in '
            "the job's [comparison] table or as --datum-difference.",
            "零点偏差很大，两传感器的基面可能不同，但目前按误差计。请在任务文件 [comparison] 的 "
            'datum_difference 或 --datum-difference 中给出水准测得的基面差，或填 "unknown"。',
        )


def cautions(analysis: Analysis, budget: Budget, datum_mm: float | None) -> Iterator[Notice]:
    yield from _missing(analysis)
    yield from _reach(analysis)
    yield from _plausibility(analysis.fit, datum_mm)
    limit, scatter_mm = budget.points[0].mpe, analysis.fit.residual_sd_mm
    if limit and 2 * scatter_mm > abs(limit) * float(conversion_factor(budget.unit, "mm")):
        yield notice(
            "large-scatter",
            f"The differences scatter by {scatter_mm:.1f} mm about the fit, so single readings may "
            "lie outside the limit. The verdict is on the fitted error alone. If waves are the "
            "cause, average for longer.",
            f"差值相对拟合结果的标准偏差为 {scatter_mm:.1f} mm，单个读数可能超出限值。"
            "判定仅针对拟合误差。若由波浪引起，请延长平均时间。",
        )
