"""Water levels against time, for a comparison in situ."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tidecal.readings.model import Provenance


@dataclass(frozen=True)
class Series:
    """One sensor's levels. Times rise strictly. A fault or an empty cell is NaN."""

    name: str
    # Seconds since 1970-01-01 UTC.
    time_s: NDArray[np.float64]
    level_mm: NDArray[np.float64]
    # Typed now and then by the operator: never interpolated.
    occasional: bool = False


@dataclass(frozen=True)
class Recording:
    provenance: Provenance
    # By column name without its unit. A log has "indication", "reference" and any others.
    series: Mapping[str, Series]
    # (first, last) time_s of each stretch that a controller recorded after losing its clock.
    # Times inside are right relative to each other, but where the stretch lies is unknown:
    # they only keep the order, and are never shown as dates.
    undated: tuple[tuple[float, float], ...] = ()
