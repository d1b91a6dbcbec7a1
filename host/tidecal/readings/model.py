"""Readings, whatever file they came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Literal

from tidecal.messages import Notice

Direction = Literal["rising", "falling"]
Stage = Literal["as-found", "as-left"]


@dataclass(frozen=True)
class Provenance:
    """What a file says about itself. A table gives only its name and warnings."""

    name: str
    warnings: tuple[Notice, ...] = ()
    simulated: bool = False
    # Either of these two bars issuing a certificate. Each entry is also in `warnings`.
    incomplete: tuple[Notice, ...] = ()
    damage: tuple[Notice, ...] = ()
    # UTC, or None where the controller did not know the time.
    started: datetime | None = None
    ended: datetime | None = None
    controller: str = ""
    # The job and procedure that the run was started with.
    job_text: str | None = field(default=None, repr=False)
    procedure_text: str | None = field(default=None, repr=False)
    # Values that the controller supplies for a procedure that has a parameter of that name,
    # such as {"capture_latency": "0.002 s"}. The job's own value wins.
    parameters: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Reading:
    """One observation of every column of the procedure."""

    # Counts from 1 in the order of the file, struck readings included. A strike names it.
    number: int
    # Where to find it, such as "row 14" or "record 27".
    origin: str
    # In the procedure's `point_unit`; None where the file names no points.
    point: Decimal | None
    # By column name, in that column's unit. A time of day is in seconds since 0:00:00.
    values: Mapping[str, Decimal]
    direction: Direction | None = None
    # None leaves the stage to the job.
    stage: Stage | None = None
    # The file's own error column, in the procedure's unit. It is checked, never used.
    stated_error: Decimal | None = None
    # The reason, once struck out.
    struck: str | None = None
    time: datetime | None = None


@dataclass(frozen=True)
class Readings:
    provenance: Provenance
    rows: tuple[Reading, ...]
