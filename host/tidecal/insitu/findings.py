"""What the fit says about the gauge, in plain words."""

from collections.abc import Iterator
from math import pi

import numpy as np

from tidecal.budget.result import Budget
from tidecal.insitu.analysis import Analysis
from tidecal.insitu.judge import datum_shift_mm
from tidecal.insitu.result import Estimate
from tidecal.insitu.screen import Cause, jumps
from tidecal.insitu.tide import TIDE_PERIOD_S
from tidecal.insitu.wording import moment, with_interval
from tidecal.messages import Notice, Text, notice

_LEAST_EFFECT_MM = 1.0
# Stray spikes are normal. Above this share of the readings, they are a fault.
_SPIKE_SHARE = 0.01


def _shows(estimate: Estimate, mm_per_unit: float = 1, allowance: float = 0) -> bool:
    size = abs(estimate.value)
    return size > 2 * estimate.u + allowance and size * mm_per_unit >= _LEAST_EFFECT_MM


def scale_from_lag(lag_s: float) -> float:
    """How much of a scale error a sluggish well with this lag gives, and twice a clock's."""
    return (2 * pi * lag_s / TIDE_PERIOD_S) ** 2


def _datum(shift: Estimate | None, datum_mm: float | None) -> Iterator[Notice]:
    if not (shift and _shows(shift)):
        return
    size = with_interval(shift, "mm")
    en = f"Datum shift: on average the gauge differs from the reference by {size}"
    en += " (with the reference's own uncertainty)"
    zh = f"零点偏移：被校仪器与参考标准平均相差 {size}（含参考标准的不确定度）"
    if datum_mm:
        en += ", after the stated difference of their datums."
        zh += "，已扣除给定的基面差。"
    else:
        en += ". The two are taken to share one datum."
        zh += "。两者按同一基面处理。"
    yield notice("datum-shift", en, zh)


def _scale_and_lag(analysis: Analysis) -> Iterator[Notice]:
    samples, estimates = analysis.fit.samples, analysis.fit.estimates
    scale, lag = estimates.get("scale"), estimates.get("lag")
    range_mm = float(np.ptp(samples.level_mm))
    allowance = scale_from_lag(lag.value) if lag and scale and scale.value < 0 else 0
    if scale and _shows(scale, range_mm, allowance):
        size, effect = with_interval(scale, "%", 100), f"{abs(scale.value) * range_mm:.0f} mm"
        en, zh = ("large", "大") if scale.value > 0 else ("small", "小")
        yield notice(
            "scale-error",
            f"Scale error of {size}: the gauge shows the range of the tide {effect} too {en}. "
            "Check its span; for a pressure gauge, the water density that it assumes.",
            f"比例误差 {size}：被校仪器测得的潮差偏{zh} {effect}。"
            "请检查量程系数；压力式仪器还应检查所设的海水密度。",
        )
    fastest = float(np.abs(samples.rate_mm_per_s).max())
    if lag and _shows(lag, fastest):
        size, effect = with_interval(lag, "s"), f"{abs(lag.value) * fastest:.0f} mm"
        if lag.value > 0:
            yield notice(
                "lag",
                f"The gauge runs behind the reference (lag {size}, up to {effect} at mid-tide): "
                "a clock error or a sluggish well. Compare the clocks, then check the inlet.",
                f"被校仪器滞后于参考标准（时滞 {size}，半潮时误差可达 {effect}）："
                "原因是时钟误差或验潮井进水不畅。请先比对时钟，再检查进水孔。",
            )
        else:
            yield notice(
                "lead",
                f"The gauge runs ahead of the reference (lag {size}, up to {effect} at mid-tide): "
                "a clock error, or a sluggish reference. Compare the clocks.",
                f"被校仪器超前于参考标准（时滞 {size}，半潮时误差可达 {effect}）："
                "原因是时钟误差或参考标准响应迟缓。请比对时钟。",
            )


def _changes(analysis: Analysis) -> Iterator[Notice]:
    fit = analysis.fit
    if hysteresis := fit.estimates.get("hysteresis"):
        size = with_interval(hysteresis, "mm")
        yield notice(
            "hysteresis",
            f"Hysteresis: at the same level, the falling tide reads {size} against the rising "
            "tide, beyond what the lag explains. Look for backlash or friction.",
            f"回差：扣除时滞后，同一水位下落潮与涨潮的读数之差为 {size}。请检查传动间隙或摩擦。",
        )
    if fit.step_time_s is not None:
        size, when = with_interval(fit.estimates["step"], "mm"), moment(analysis, fit.step_time_s)
        yield notice(
            "step",
            f"The offset steps by {size} at {when.en}. Find out whether either sensor was "
            "moved, slipped or was reset.",
            f"零点偏差在 {when.say('zh')} 突变 {size}。请查明传感器是否被移动、滑动或重新设置。",
        )
    others = jumps(fit.samples.time_s, fit.samples.difference_mm - fit.fitted_mm)
    if len(others):
        times = [moment(analysis, time_s) for time_s in fit.samples.time_s[others[:3]]]
        more = " ..." if len(others) > 3 else ""
        yield notice(
            "jumps",
            f"The offset jumps at {', '.join(each.en for each in times)}{more}, which the fit does "
            "not follow. Find the cause, and compare the periods between jumps separately.",
            f"零点偏差在 {'、'.join(each.say('zh') for each in times)}{more} 发生跳变，拟合未能反映。"
            "请查明原因，并对各跳变之间的时段分别比测。",
        )
    if drift := fit.estimates.get("drift"):
        size = with_interval(drift, "mm/d")
        yield notice(
            "drift",
            f"The offset drifts by {size}. Look for a drifting sensor, a settling mount or a "
            "change in the water's density.",
            f"零点偏差以 {size} 漂移。请检查传感器漂移、支架沉降或海水密度变化。",
        )


def _failures(analysis: Analysis) -> Iterator[Notice]:
    aside = analysis.pairs.set_aside
    failures = {
        Cause.DROPOUT: Text("dropped out", "读数跌落"),
        Cause.STUCK: Text("stuck at one value", "读数卡滞"),
        Cause.SPIKE: Text("spiked", "出现尖峰"),
    }
    for is_gauge, sensor in (
        (True, Text("gauge", "被校仪器")),
        (False, Text("reference", "参考标准")),
    ):
        for cause, what in failures.items():
            time_s = aside.time_s[(aside.cause == cause) & (aside.is_gauge == is_gauge)]
            readings = len((analysis.pairs.gauge if is_gauge else analysis.pairs.reference).time_s)
            if len(time_s) > (max(2, _SPIKE_SHARE * readings) if cause == Cause.SPIKE else 0):
                first = moment(analysis, float(time_s.min()))
                yield notice(
                    "sensor-failure",
                    f"Sensor failure: the {sensor.en} {what.en} in {len(time_s)} of its readings, "
                    f"first at {first.en}. They were set aside.",
                    f"传感器故障：{sensor.zh}{what.zh}，共 {len(time_s)} 个读数，"
                    f"首次出现于 {first.say('zh')}，均已剔除。",
                )


def _verdict(analysis: Analysis, budget: Budget, datum_mm: float | None) -> Iterator[Notice]:
    """Only words for the budget's verdict, so that the two can never disagree."""
    if budget.verdict is None:
        return
    shown, unit = budget.points[0].reported, budget.unit
    limit = f"±{shown.mpe} {unit}"
    code, en, zh = {
        "pass": ("meets-limit", "The gauge meets the limit of {}", "被校仪器符合 {} 的限值"),
        "fail": (
            "exceeds-limit",
            "The gauge does not meet the limit of {}",
            "被校仪器不符合 {} 的限值",
        ),
        "indeterminate": (
            "limit-undecided",
            "This test cannot tell whether the gauge meets the limit of {}",
            "本次比测无法判定被校仪器是否符合 {} 的限值",
        ),
    }[budget.verdict]
    levels_mm = analysis.fit.samples.level_mm
    span = f"{levels_mm.min():.0f}", f"{levels_mm.max():.0f} mm"
    result = f"{shown.error} {unit}", f"U = {shown.U} {unit}"
    en = (
        f"{en.format(limit)}: between reference levels of {span[0]} and {span[1]}, its largest "
        f"fitted error is {result[0]} ({result[1]})."
    )
    zh = (
        f"{zh.format(limit)}：参考水位在 {span[0]} 至 {span[1]} 之间时，"
        f"最大拟合误差为 {result[0]}（{result[1]}）。"
    )
    if datum_mm is None:
        en += " The offset is not judged, since the difference of the datums is unknown."
        zh += "因基面差未知，零点偏差不参与判定。"
    yield notice(code, en, zh)


def findings(analysis: Analysis, budget: Budget, datum_mm: float | None) -> tuple[Notice, ...]:
    found = list(_datum(datum_shift_mm(analysis.fit, datum_mm, budget), datum_mm))
    found += [*_scale_and_lag(analysis), *_changes(analysis), *_failures(analysis)]
    if not found and budget.verdict != "fail":
        found.append(
            notice(
                "no-fault",
                "No fault stands out from the uncertainty of this test.",
                "在本次比测的不确定度范围内未发现故障。",
            )
        )
    return (*found, *_verdict(analysis, budget, datum_mm))
