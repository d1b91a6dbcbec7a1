"""What an evaluation gives. Numbers are unrounded and in `Budget.unit`; `Reported` is as printed."""

from dataclasses import dataclass
from typing import Literal

from tidecal.messages import Notice, Text
from tidecal.readings.model import Direction, Reading, Stage

Verdict = Literal["pass", "fail", "indeterminate"]
Distribution = Literal["normal", "t", "rectangular", "triangular", "arcsine"]


@dataclass(frozen=True)
class Component:
    name: str
    title: Text
    type: Literal["A", "B"]
    distribution: Distribution
    # The standard uncertainty is in `unit`, the unit of the input that it belongs to.
    u: float
    unit: str
    c: float
    contribution: float
    # Of the sum of the squared contributions, 0 to 1. Without correlations that is u_c².
    share: float
    dof: float
    # False for a negligible one, and for the smaller of repeatability and resolution.
    used: bool
    note: Text | None = None


@dataclass(frozen=True)
class Reported:
    """Rounded once. Every screen and document prints these strings and rounds nothing itself."""

    point: str
    error: str
    U: str
    k: str
    reference: str | None = None
    indication: str | None = None
    mpe: str | None = None
    hysteresis: str | None = None
    # In per cent.
    relative_error: str | None = None
    relative_U: str | None = None


@dataclass(frozen=True)
class MonteCarlo:
    """The propagation of distributions (JCGM 101), and its test of the linear result (clause 8)."""

    trials: int
    seed: int
    # None where an input is a t distribution with too few degrees of freedom to have one.
    mean: float | None
    u: float | None
    # The probabilistically symmetric coverage interval.
    probability: float
    low: float
    high: float
    # Confirmed when each end of error ± U is within `tolerance` of the interval's.
    tolerance: float
    confirms: bool


@dataclass(frozen=True)
class PointResult:
    # In `Budget.point_unit`.
    point: float | None
    direction: Direction | None
    stage: Stage
    n: int
    error: float
    # The point's own single-reading standard deviation, before pooling; None for one reading.
    s: float | None
    u_c: float
    dof: float
    k: float
    U: float
    reported: Reported
    components: tuple[Component, ...]
    mpe: float | None = None
    verdict: Verdict | None = None
    probability_of_conformity: float | None = None
    # The size of the difference between the falling and the rising error at this point.
    hysteresis: float | None = None
    # Fractions of the reference value.
    relative_error: float | None = None
    relative_U: float | None = None
    # (component, component, correlation coefficient)
    correlations: tuple[tuple[str, str, float], ...] = ()
    monte_carlo: MonteCarlo | None = None


@dataclass(frozen=True)
class Budget:
    procedure: str
    title: Text
    # What `PointResult.error` is, such as "Error of indication".
    measurand: Text
    # The model equation as the procedure writes it.
    model: str
    unit: str
    point_unit: str
    points: tuple[PointResult, ...]
    # The rule in words, or None without an MPE.
    decision_rule: Text | None
    # The worst of the points' verdicts (of the as-left points, where there are any).
    verdict: Verdict | None
    struck: tuple[Reading, ...]
    warnings: tuple[Notice, ...]
    # Where k comes from Student's t, such as 0.95.
    coverage_probability: float | None = None
    # (key, value) of each figure that the log, the job or a setting changed.
    overrides: tuple[tuple[str, str], ...] = ()
    simulated: bool = False
