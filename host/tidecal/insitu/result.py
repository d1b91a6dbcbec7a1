"""What a comparison gives. Numbers are unrounded; `Comparison.summary` is as printed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from tidecal.budget.result import Budget
from tidecal.messages import Notice, Text
from tidecal.readings.model import Provenance

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Estimate:
    """`u` is widened for the data's few degrees of freedom, so that value ± 2u covers 95 %."""

    value: float
    u: float


@dataclass(frozen=True)
class ReportedTerm:
    """One term of the fit as every document gives it: in `unit`, with U = 2u."""

    # Stored in the archive and the DCC, so a released name never changes.
    name: str
    title: Text
    unit: str
    estimate: Estimate
    reported_value: str
    reported_U: str


@dataclass(frozen=True)
class Trace:
    """The pairs of levels that were fitted, in order of time."""

    time_s: Floats
    reference_mm: Floats
    # Gauge minus reference.
    difference_mm: Floats
    residual_mm: Floats
    rate_mm_per_s: Floats
    # When the pairs that were set aside were taken.
    rejected_time_s: Floats
    # False where a controller lost its clock: the times then give the order only.
    dated: bool


@dataclass(frozen=True)
class Comparison:
    provenance: Provenance
    # One result, and the only verdict.
    budget: Budget
    # The columns that were compared.
    gauge: str
    reference: str
    # Of the pairs used, in UTC; None where the controller did not know the time.
    started: datetime | None
    ended: datetime | None
    offset_mm: Estimate
    # None where the data cannot tell the term from the others.
    scale_error: Estimate | None
    lag_s: Estimate | None
    # None unless the data show one.
    hysteresis_mm: Estimate | None
    step_mm: Estimate | None
    step_time_s: float | None
    drift_mm_per_day: Estimate | None
    residual_sd_mm: float
    n_used: int
    # How many pairs were set aside, by cause.
    rejected: Mapping[str, int]
    # Those that were fitted, then "datum-shift" unless the datum difference is unknown.
    terms: tuple[ReportedTerm, ...]
    # (label, value with its unit). A term's row has its title as the label.
    summary: tuple[tuple[Text, str], ...]
    findings: tuple[Notice, ...]
    # All of them, the budget's and the provenance's included.
    warnings: tuple[Notice, ...]
    trace: Trace = field(repr=False, compare=False)

    @property
    def n_rejected(self) -> int:
        return sum(self.rejected.values())
