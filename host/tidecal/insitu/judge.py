"""The one result that is held against the limit: the largest fitted error over the tide."""

from collections.abc import Mapping
from dataclasses import replace
from math import hypot

import numpy as np

from tidecal.budget.evaluate import evaluate_estimate
from tidecal.budget.result import Budget
from tidecal.insitu.fit import Fit, Term
from tidecal.insitu.result import Estimate
from tidecal.job.model import Job
from tidecal.messages import Text
from tidecal.procedures.model import Procedure
from tidecal.units import conversion_factor

_MODEL: dict[Term, str] = {
    "scale": " + scale_error * (h - mean(h))",
    "lag": " - lag * dh/dt",
    "hysteresis": " - hysteresis * sign(dh/dt) / 2",
    "step": " + step(t)",
    "drift": " + drift * (t - mean(t))",
}


def _model(fit: Fit, datum_mm: float | None) -> str:
    offset = "" if datum_mm is None else "offset - datum_difference" if datum_mm else "offset"
    terms = offset + "".join(text for term, text in _MODEL.items() if term in fit.estimates)
    return f"E = {terms.removeprefix(' +').strip() or 0}"


def judge(
    fit: Fit,
    datum_mm: float | None,
    procedure: Procedure,
    job: Job | None,
    settings: Mapping[str, str] | None,
) -> Budget:
    """With the datum difference unknown (None), the offset is taken for it and not judged."""
    error_mm = fit.fitted_mm - (fit.estimates["offset"].value if datum_mm is None else datum_mm)
    worst = int(np.argmax(np.abs(error_mm)))
    spread = fit.spread_at(worst, with_offset=datum_mm is not None)
    per_mm = float(conversion_factor("mm", procedure.unit))
    budget = evaluate_estimate(
        procedure,
        job,
        settings,
        point=None,
        error=float(error_mm[worst]) * per_mm,
        u=spread.scale * per_mm,
        dof=spread.dof,
        n=len(error_mm),
        s=fit.residual_sd_mm * per_mm,
    )
    budget = replace(budget, model=_model(fit, datum_mm))
    if datum_mm is not None:
        return budget
    en, zh = budget.measurand.en, budget.measurand.say("zh")
    return replace(budget, measurand=Text(f"{en} (offset excluded)", f"{zh}（不含零点偏差）"))


def datum_shift_mm(fit: Fit, datum_mm: float | None, budget: Budget) -> Estimate | None:
    """The gauge's mean error, with the uncertainty of the reference and the levelling too."""
    if datum_mm is None:
        return None
    components = budget.points[0].components
    type_b = hypot(*(each.contribution for each in components if each.used and each.type == "B"))
    type_b_mm = type_b * float(conversion_factor(budget.unit, "mm"))
    offset = fit.estimates["offset"]
    return Estimate(offset.value - datum_mm, hypot(offset.u, type_b_mm))
