"""The rows that the terminal, the console and the certificate print for a comparison."""

from collections.abc import Iterator, Sequence

import numpy as np

from tidecal.insitu.analysis import Analysis
from tidecal.insitu.fit import Fit, Term
from tidecal.insitu.result import Estimate, ReportedTerm
from tidecal.insitu.tide import covered_s
from tidecal.insitu.wording import rounded_interval, utc, with_interval
from tidecal.messages import Text

# Label, unit, and the factor into that unit.
_TERMS: dict[Term, tuple[Text, str, float]] = {
    "offset": (Text("Offset", "零点偏差"), "mm", 1),
    "scale": (Text("Scale error", "比例误差"), "%", 100),
    "lag": (Text("Lag", "时滞"), "s", 1),
    "hysteresis": (Text("Hysteresis", "回差"), "mm", 1),
    "step": (Text("Step in the offset", "零点突变"), "mm", 1),
    "drift": (Text("Drift of the offset", "零点漂移"), "mm/d", 1),
}


def reported_terms(fit: Fit, shift_mm: Estimate | None) -> Iterator[ReportedTerm]:
    for term, (label, unit, factor) in _TERMS.items():
        if found := fit.estimates.get(term):
            title = Text(f"{label.en} (fit, 95 %)", f"{label.zh}（拟合，95 %）")
            estimate = Estimate(found.value * factor, found.u * factor)
            yield ReportedTerm(term, title, unit, estimate, *rounded_interval(estimate))
    if shift_mm:
        title = Text("Datum shift (whole budget, 95 %)", "零点偏移（合成，95 %）")
        yield ReportedTerm("datum-shift", title, "mm", shift_mm, *rounded_interval(shift_mm))


def summary_rows(
    analysis: Analysis, datum_mm: float | None, terms: Sequence[ReportedTerm]
) -> Iterator[tuple[Text, str]]:
    pairs, fit = analysis.pairs, analysis.fit
    yield Text("Gauge column", "被校仪器数据列"), pairs.gauge.name
    yield Text("Reference column", "参考标准数据列"), pairs.reference.name
    if analysis.dated:
        first, last = (f"{utc(pairs.time_s[end]):%Y-%m-%d %H:%M}" for end in (0, -1))
        yield Text("Period (UTC)", "比测时段（UTC）"), f"{first} – {last}"
    yield Text("Time covered", "有效时长"), f"{covered_s(pairs.time_s) / 3600:.1f} h"
    yield Text("Range of level", "水位变幅"), f"{np.ptp(fit.samples.level_mm):.0f} mm"
    yield Text("Pairs used", "采用的读数对"), str(len(pairs.time_s))
    yield Text("Readings set aside", "剔除的读数"), str(len(pairs.set_aside.time_s))
    if analysis.average_s:
        yield Text("Averaged over", "平均时间"), f"{analysis.average_s:g} s"
    if datum_mm:
        yield Text("Stated datum difference", "给定的基面差"), f"{datum_mm:+.10g} mm"
    for term in terms:
        yield term.title, with_interval(term.estimate, term.unit)
    yield Text("Scatter about the fit", "残差标准偏差"), f"{fit.residual_sd_mm:.1f} mm"
