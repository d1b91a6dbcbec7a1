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
    # Of the combined variance, 0 to 1.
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
