"""A comparison as JSON. Users script against these keys."""

from tidecal.budget.document import budget_json
from tidecal.insitu.result import Comparison, Estimate
from tidecal.insitu.wording import utc


def _estimate(estimate: Estimate | None) -> dict[str, float | None]:
    return {"value": estimate.value, "u": estimate.u} if estimate else {"value": None, "u": None}


def comparison_json(comparison: Comparison) -> dict[str, object]:
    faults = {
        "hysteresis_mm": comparison.hysteresis_mm,
        "step_mm": comparison.step_mm,
        "drift_mm_per_day": comparison.drift_mm_per_day,
    }
    step_s = comparison.step_time_s if comparison.trace.dated else None
    times = {
        "step_time": None if step_s is None else utc(step_s),
        "started": comparison.started,
        "ended": comparison.ended,
    }
    return {
        "format": 1,
        "offset_mm": _estimate(comparison.offset_mm),
        "scale_error": _estimate(comparison.scale_error),
        "lag_s": _estimate(comparison.lag_s),
        "residual_sd_mm": comparison.residual_sd_mm,
        "n_used": comparison.n_used,
        "n_rejected": comparison.n_rejected,
        "warnings": [each.to_json() for each in comparison.warnings],
        "rejected": dict(comparison.rejected),
        **{key: _estimate(fault) if fault else None for key, fault in faults.items()},
        **{key: time.isoformat() if time else None for key, time in times.items()},
        "findings": [each.to_json() for each in comparison.findings],
        "verdict": comparison.budget.verdict,
        "budget": budget_json(comparison.budget),
    }
