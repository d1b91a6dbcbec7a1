"""Budgets and start-up, beside Suncal and numpy."""

import json
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import tidecal
from benchmarks.measure import Row, best_seconds
from tidecal.budget.evaluate import Trials, evaluate
from tidecal.procedures.load import builtin_names

_EXAMPLES = Path(tidecal.__file__).parent / "procedures" / "examples"
_TIDECAL = Path(sys.executable).with_name("tidecal")
_SUNCAL = (
    Path(sys.prefix, "suncal/bin/python"),
    Path(__file__).with_name("in_suncal.py"),
    _EXAMPLES,
)


def _output(*command: str | Path) -> bytes:
    return subprocess.run(command, check=True, capture_output=True).stdout


def _example(name: str) -> Path:
    return min(_EXAMPLES.glob(f"{name}*.csv"))


def _agreement() -> Row:
    names = [name for name in builtin_names() if name != "in-situ"]
    theirs = json.loads(_output(*_SUNCAL, *names))
    differences = []
    for name in names:
        ours = tidecal.evaluate(_example(name), procedure=tidecal.load_procedure(name)).budget
        differences += [abs(a.u_c / b - 1) for a, b in zip(ours.points, theirs[name], strict=True)]
    figures = f"{len(names)} procedures, {len(differences)} points; within {max(differences):.0e}"
    return Row("u_c beside Suncal", figures, max(differences) < 1e-9)


def _cold_start() -> Row:
    name = "level-standard"
    ours, theirs = best_seconds(
        lambda: _output(_TIDECAL, "budget", _example(name), "--procedure", name),
        lambda: _output(*_SUNCAL, name),
    )
    ratio = theirs / ours
    figures = f"{ours:.2f} s; Suncal {theirs:.2f} s; {ratio:.1f}x faster"
    return Row("Budget of ten points, cold start", figures, ratio >= 2, ratio >= 5)


def _rain_in_numpy(trials: int = 10**6) -> object:
    generator = np.random.default_rng(1)
    indication = 10.025 + 0.00626 * generator.standard_t(0.9, trials)
    volume = generator.uniform(314.17 - 0.314, 314.17 + 0.314, trials)
    diameter = generator.uniform(200 - 0.08, 200 + 0.08, trials)
    error = indication - 4000 * volume / (np.pi * diameter**2)
    return error.mean(), error.std(), np.quantile(error, [0.02275, 0.97725])


def _monte_carlo() -> Row:
    rain = tidecal.load_procedure("rain-cylinder")
    readings = tidecal.load_readings(_example(rain.name), rain)
    last_point = replace(readings, rows=readings.rows[-2:])
    ours, bare = best_seconds(
        lambda: evaluate(last_point, rain, monte_carlo=Trials()), _rain_in_numpy, rounds=7
    )
    theirs = float(_output(*_SUNCAL, "monte-carlo"))
    figures = (
        f"{ours:.3f} s; Suncal {theirs:.3f} s, {theirs / ours:.1f}x faster; "
        f"bare numpy {bare:.3f} s, {ours / bare:.2f}x its time"
    )
    return Row("Monte Carlo, 10^6 trials", figures, theirs / ours >= 2, ours / bare <= 1.1)


def _help() -> Row:
    ours, numpy = best_seconds(
        lambda: _output(_TIDECAL, "--help"), lambda: _output(sys.executable, "-c", "import numpy")
    )
    figures = f"{ours:.3f} s; import numpy {numpy:.3f} s; {ours / numpy:.2f}x its time"
    return Row("tidecal --help", figures, ours <= 2 * numpy, ours <= numpy)


def rows() -> Iterator[Row]:
    for measure in (_agreement, _cold_start, _monte_carlo, _help):
        yield measure()
