"""Figures and times as the summary, the findings and the warnings all print them."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

from tidecal.budget.rounding import printed, round_uncertainty, to_place_of
from tidecal.insitu.analysis import Analysis
from tidecal.insitu.result import Estimate
from tidecal.messages import Text


def rounded_interval(estimate: Estimate) -> tuple[str, str]:
    """The value and 2u, which is rounded up to two digits and at most three decimals."""
    half_width = Decimal(f"{max(2 * estimate.u, 0.001):.9g}")
    rounded = round_uncertainty(half_width, 2 if half_width >= 0.01 else Decimal("0.001"), up=True)
    return to_place_of(Decimal(f"{estimate.value:.12g}"), rounded), printed(rounded)


def with_interval(estimate: Estimate, unit: str, factor: float = 1) -> str:
    """Value ± 2u, after multiplying by `factor`.

    >>> with_interval(Estimate(0.001668, 0.00211), "%", 100)
    '+0.17 ± 0.43 %'
    """
    value, half_width = rounded_interval(Estimate(estimate.value * factor, estimate.u * factor))
    return f"{Decimal(value):+f} ± {half_width} {unit}"


def utc(time_s: float) -> datetime:
    # Windows cannot take a negative timestamp.
    epoch = datetime(1970, 1, 1, tzinfo=UTC)
    return epoch + timedelta(seconds=round(time_s))


def moment(analysis: Analysis, time_s: float) -> Text:
    """A date, or where the controller did not know the time, the hours along the plot's axis."""
    if analysis.dated:
        return Text(f"{utc(time_s):%Y-%m-%d %H:%M} UTC")
    hours = (time_s - analysis.fit.samples.time_s[0]) / 3600
    return Text(f"{hours:.1f} h of recording", f"记录的第 {hours:.1f} h")
