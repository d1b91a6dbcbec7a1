"""The one result that is held against the limit: the largest fitted error over the tide."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tidecal.budget.evaluate import evaluate_estimate
from tidecal.budget.result import Budget
from tidecal.insitu.fit import Fit
from tidecal.job.model import Job
from tidecal.messages import Text
from tidecal.procedures.model import Procedure
from tidecal.units import conversion_factor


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
    if datum_mm is not None:
        return budget
    en, zh = budget.measurand.en, budget.measurand.say("zh")
    return replace(budget, measurand=Text(f"{en} (offset excluded)", f"{zh}（不含零点偏差）"))
