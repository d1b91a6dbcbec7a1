"""Simulated tides with known faults."""

from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.signal import lfilter

from tidecal.readings.series import Series

START_S = datetime(2024, 3, 15, tzinfo=UTC).timestamp()


def simulate_tide(
    seed=0, *, hours=25, interval_s=60, offset=12.0, scale=0.002, lag=45.0, red=0.0, red_s=1800,
    white=2.0, readings=0, step=0.0, step_at=0.6, drift=0.0, hysteresis=0.0, size=1.0,
):  # fmt: skip
    """A gauge and a perfect reference, in mm, on M2 and K1 tides of random size and phase.

    With `readings`, the reference is read by hand that many times. `drift` is in mm a day.
    """
    rng = np.random.default_rng(seed)
    t = np.arange(0, hours * 3600, interval_s, dtype=float)
    speeds = 2 * np.pi / np.array([44714, 86164])
    amplitudes = size * rng.uniform([500, 50], [1200, 250])
    angles = t[:, None] * speeds + rng.uniform(0, 2 * np.pi, 2)
    level = 2000 + np.sin(angles) @ amplitudes
    rate = np.cos(angles) @ (amplitudes * speeds)

    rho = np.exp(-interval_s / red_s)
    shocks = rng.normal(size=len(t))
    shocks[1:] *= np.sqrt(1 - rho**2)
    noise = red * lfilter([1], [1, -rho], shocks) + white * rng.normal(size=len(t))
    read = slice(None)
    if readings:
        spacing = len(t) / readings
        read = ((np.arange(readings) + rng.uniform(0.1, 0.9, readings)) * spacing).astype(int)
    gauge = level + offset + scale * (level - level[read].mean()) - lag * rate + noise
    gauge += step * (t >= step_at * hours * 3600) + drift * t / 86400
    gauge -= hysteresis / 2 * np.sign(rate)
    return (
        Series("gauge", START_S + t, gauge),
        Series("reference", START_S + t[read], level[read], occasional=bool(readings)),
    )


@pytest.fixture
def tide():
    return simulate_tide


@pytest.fixture
def table(tmp_path):
    """Write series that share their times as a CSV file."""

    def write(*series, name="levels.csv", form="%Y-%m-%d %H:%M:%S", time="time (UTC)", ahead_h=0):
        lines = [",".join([time, *(f"{each.name} (mm)" for each in series)])]
        for row, time_s in enumerate(series[0].time_s):
            cells = [f"{each.level_mm[row]:.1f}".replace("nan", "") for each in series]
            when = datetime.fromtimestamp(time_s + 3600 * ahead_h, UTC)
            lines.append(",".join([when.strftime(form), *cells]))
        path = tmp_path / name
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    return write
