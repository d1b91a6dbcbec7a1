"""The rate at which an error changes with time."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_EVEN, Context, Decimal

_DAYS_PER_YEAR = 365.25
_COVERAGE_FACTOR = 2


@dataclass(frozen=True)
class Drift:
    first: datetime.date
    last: datetime.date
    n: int
    # Both in the error's unit a year.
    per_year: float
    U: float
    reported_per_year: str
    reported_U: str

    @property
    def per_day(self) -> float:
        return self.per_year / _DAYS_PER_YEAR


def fit_drift(
    dates: Sequence[datetime.date], errors: Sequence[float], u_c: Sequence[float]
) -> Drift | None:
    """The least-squares slope, or None without two different dates.

    Its uncertainty is the larger of what the results' own uncertainties give, taken as
    independent, and what their scatter about the line gives.
    """
    if len(set(dates)) < 2:
        return None
    n = len(dates)
    mean_day = sum(each.toordinal() for each in dates) / n
    years = [(each.toordinal() - mean_day) / _DAYS_PER_YEAR for each in dates]
    mean_error = math.fsum(errors) / n
    pairs = [(t, error - mean_error) for t, error in zip(years, errors, strict=True)]
    spread = math.fsum(t * t for t in years)
    slope = math.fsum(t * error for t, error in pairs) / spread
    u = math.hypot(*(t * each for t, each in zip(years, u_c, strict=True))) / spread
    if n > 2:
        residual = math.hypot(*(error - slope * t for t, error in pairs))
        u = max(u, residual / math.sqrt((n - 2) * spread))
    expanded = _COVERAGE_FACTOR * u
    return Drift(min(dates), max(dates), n, slope, expanded, *_reported(slope, expanded))


def _reported(value: float, expanded: float) -> tuple[str, str]:
    """U to two digits and the value to the same place. Twelve digits shed the binary noise."""
    rounded = Context(prec=2, rounding=ROUND_HALF_EVEN).create_decimal(f"{expanded:.11e}")
    to_place = Decimal(f"{value:.11e}").quantize(rounded, ROUND_HALF_EVEN, Context(prec=700))
    return f"{to_place:zf}", f"{rounded:f}"
