"""A mixed tide with waves on it, and a gauge with known faults."""

import math
import random
from dataclasses import dataclass

# Amplitude in mm and period in hours of M2, S2 and K1.
_CONSTITUENTS = ((900.0, 12.4206), (250.0, 12.0), (150.0, 23.9345))
_MEAN_LEVEL_MM = 3000.0


def tide_mm(time_s: float) -> float:
    angle = 2 * math.pi * time_s / 3600
    return _MEAN_LEVEL_MM + sum(size * math.sin(angle / hours) for size, hours in _CONSTITUENTS)


@dataclass
class Sensor:
    """Reads the tide late, stretched and shifted, with waves and a slow wander on it."""

    seed: int
    offset_mm: float = 0.0
    scale_error: float = 0.0
    lag_s: float = 0.0
    waves_mm: float = 0.0
    wander_mm: float = 0.0
    wander_s: float = 300.0

    def __post_init__(self) -> None:
        self._random = random.Random(self.seed)
        self._wander = self._time_s = 0.0

    def level_mm(self, time_s: float) -> float:
        kept = math.exp(-abs(time_s - self._time_s) / self.wander_s)
        fresh = self._random.gauss(0, self.wander_mm * math.sqrt(1 - kept * kept))
        self._wander, self._time_s = kept * self._wander + fresh, time_s
        level = tide_mm(time_s - self.lag_s)
        level += self.offset_mm + self.scale_error * (level - _MEAN_LEVEL_MM)
        return level + self._wander + self.waves_mm * math.sin(2 * math.pi * time_s / 7.3)
