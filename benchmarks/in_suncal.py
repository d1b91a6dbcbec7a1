"""The seven worked examples as a user of Suncal would enter them. It shares no code with tidecal.

Runs in Suncal's own environment: in_suncal.py EXAMPLES_FOLDER (PROCEDURE... | monte-carlo).
"""

import csv
import json
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import suncal

# The resolution, and the half-widths of the rectangular inputs.
_DIRECT = {
    "radar-level": (1, (1.20, 0.33, 0.70)),
    "clock-24h": (1, (0.5,)),
    "wave-period": (0.01, (0.2,)),
    "wave-height": (0.1, (0.012,)),
    "wave-frequency": (0.001, ()),
}
# JJF 1059.1's factor and degrees of freedom for the range of two readings.
_RANGE_FACTOR, _RANGE_DOF = 1.13, 0.9


def _rows(procedure: str) -> list[list[str]]:
    path = min(Path(sys.argv[1]).glob(f"{procedure}*.csv"))
    return list(csv.reader(path.read_text("utf-8").splitlines()))[1:]


def _by_point(procedure: str) -> dict[float, list[tuple[float, float]]]:
    points = defaultdict(list)
    for point, reference, indication in _rows(procedure):
        points[float(point)].append((float(reference), float(indication)))
    return points


def _clock_error(row: list[str]) -> float:
    watch, watch_stop, clock, clock_stop = (
        sum(int(part) * 60**power for power, part in enumerate(reversed(text.split(":"))))
        for text in row[:4]
    )
    return (clock_stop - clock + 86_400) - (watch_stop - watch + 72_000)


def _model(equation: str, value: float, u: float, dof: float, resolution: float) -> Any:
    model = suncal.Model(equation)
    indication = model.var("x").measure(value)
    if u >= resolution / 12**0.5:
        indication.typeb(dist="normal", std=u, df=dof)
    else:
        indication.typeb(dist="uniform", a=resolution / 2)
    return model


def _difference(error: float, s: float, dof: int, resolution: float, *widths: float) -> Any:
    model = _model("err = x - r", error, s, dof, resolution)
    reference = model.var("r").measure(0)
    for width in widths:
        reference.typeb(dist="uniform", a=width)
    return model


def _rain(readings: list[tuple[float, float]]) -> Any:
    shown = [indication for _, indication in readings]
    u = (max(shown) - min(shown)) / _RANGE_FACTOR / len(shown) ** 0.5
    model = _model("err = x - 4000*V/(pi*D**2)", statistics.mean(shown), u, _RANGE_DOF, 0.01)
    model.var("V").measure(readings[0][0]).typeb(dist="uniform", a=0.314)
    model.var("D").measure(200).typeb(dist="uniform", a=0.08)
    return model


def models(procedure: str) -> Iterator[Any]:
    if procedure == "rain-cylinder":
        yield from map(_rain, _by_point(procedure).values())
    elif procedure == "level-standard":
        points = {at: [b - a for a, b in pairs] for at, pairs in _by_point(procedure).items()}
        s = statistics.mean(map(statistics.variance, points.values())) ** 0.5
        for at, errors in points.items():
            yield _difference(errors[0], s, 90, 0.1, 0.03 + 0.03 * at / 1000, 0.1)
    else:
        is_clock = procedure == "clock-24h"
        errors = [
            _clock_error(r) if is_clock else float(r[2]) - float(r[1]) for r in _rows(procedure)
        ]
        resolution, widths = _DIRECT[procedure]
        mean, s = statistics.mean(errors), statistics.stdev(errors)
        model = _difference(mean, s, len(errors) - 1, resolution, *widths)
        if procedure == "wave-frequency":
            model.var("r").typeb(dist="normal", unc=2.5e-6, k=2)
        yield model


def monte_carlo_seconds() -> float:
    *_, model = models("rain-cylinder")
    times = []
    for _ in range(7):
        started = time.perf_counter()
        model.monte_carlo(samples=10**6).expand(conf=0.9545)
        times.append(time.perf_counter() - started)
    return min(times)


if __name__ == "__main__":
    if sys.argv[2] == "monte-carlo":
        print(monte_carlo_seconds())
    else:
        found = {
            name: [float(model.calculate_gum().uncertainty["err"]) for model in models(name)]
            for name in sys.argv[2:]
        }
        print(json.dumps(found))
