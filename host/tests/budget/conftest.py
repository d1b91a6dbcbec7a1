import json
from decimal import Decimal
from pathlib import Path

import pytest

import tidecal.procedures
from tidecal.budget.evaluate import evaluate
from tidecal.calibration import calibrate
from tidecal.files import read_source
from tidecal.job.load import parse_job
from tidecal.procedures.load import load_procedure, parse_procedure
from tidecal.readings.model import Provenance, Reading, Readings

ROOT = Path(__file__).parents[3]

HEAD = """
format = 1
name = "own"
title = "Own"
method = "Own"
unit = "mm"
point_unit = "mm"
model = {model}
[columns]
reference = {{ unit = "mm", title = "Reference", defaults_to_point = true }}
indication = {{ unit = "mm", title = "Indication" }}
"""


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def examples():
    return Path(tidecal.procedures.__file__).parent / "examples"


@pytest.fixture(scope="session")
def published(examples):
    """The budget of a published example, by the name of its file."""

    def budget(name, monte_carlo=None, **settings):
        procedure = load_procedure(name.partition("-QXYL")[0])
        source = read_source(examples / f"{name}.csv")
        return calibrate([source], None, procedure, settings, monte_carlo=monte_carlo).budget

    return budget


@pytest.fixture(scope="session")
def gum():
    """The one result of an example from the GUM."""

    def result(name, monte_carlo=None, **settings):
        procedure = load_procedure(f"gum-{name}.toml", ROOT / "examples")
        table = "gum-h2" if name.startswith("h2") else f"gum-{name}"
        source = read_source(ROOT / "examples" / f"{table}.csv")
        calibration = calibrate([source], None, procedure, settings, monte_carlo=monte_carlo)
        return calibration.budget.points[0]

    return result


@pytest.fixture(scope="session")
def own():
    """A procedure in mm with the usual two columns, and the given tables."""

    def procedure(tables="", model="indication - reference"):
        return parse_procedure("own.toml", HEAD.format(model=json.dumps(model)) + tables)

    return procedure


@pytest.fixture(scope="session")
def at():
    """Rows at one point: each an indication, or a dict of all columns."""

    def rows(point, readings, **fields):
        for each in readings:
            values = each if isinstance(each, dict) else {"indication": each, "reference": point}
            yield fields | {
                "point": None if point is None else Decimal(str(point)),
                "values": {name: Decimal(str(value)) for name, value in values.items()},
            }

    return lambda *arguments, **fields: list(rows(*arguments, **fields))


@pytest.fixture(scope="session")
def run():
    """Evaluate rows from `at` by a procedure or its name. `job` is the job's tables."""

    def budget(procedure, rows, job=None, logged=None, monte_carlo=None, **settings):
        procedure = load_procedure(procedure) if isinstance(procedure, str) else procedure
        readings = Readings(
            Provenance("test.csv", parameters=logged or {}),
            tuple(Reading(n, f"row {n + 1}", **row) for n, row in enumerate(rows, 1)),
        )
        job = job and parse_job("job.toml", f'format = 1\nprocedure = "{procedure.name}"\n{job}')
        return evaluate(readings, procedure, job, settings, monte_carlo=monte_carlo)

    return budget
