from pathlib import Path

import pytest

from tidecal.archive.store import Archive
from tidecal.calibration import calibrate
from tidecal.files import Source, read_source
from tidecal.job.load import parse_job


@pytest.fixture
def archive():
    with Archive.open() as opened:
        yield opened


@pytest.fixture
def sheet():
    """Ten radar readings at 4000 mm whose mean error is exactly `error_mm`."""

    def make(error_mm=10):
        rows = [f"4000,4000,{4000 + error_mm + each}" for each in (1, -1, *[0] * 8)]
        header = "point (mm),reference (mm),indication (mm)"
        return Source("readings.csv", "\n".join([header, *rows, ""]).encode())

    return make


@pytest.fixture
def job_text():
    def make(date="2021-01-01", serial="RL-7", station="东港 East", stage="as-found", **keys):
        return (
            f'format = 1\nprocedure = "{keys.get("procedure", "radar-level")}"\n'
            f'[instrument]\nserial = "{serial}"\n'
            f'[calibration]\nstation = "{station}"\nstage = "{stage}"\n'
            + (f"date = {date}\n" if date else "")
            + keys.get("more", "")
        )

    return make


@pytest.fixture
def issue(archive):
    def run(source, text, replaces=None, build=None):
        job = parse_job("job.toml", text)
        return archive.issue(
            [calibrate([source], job)],
            job,
            build or (lambda number: {"certificate.pdf": number.encode(), "record.xlsx": b"x"}),
            prefix="LAB",
            issued_by="Reviewer",
            replaces=replaces,
        )

    return run


@pytest.fixture
def samples():
    return Path(__file__).parent.parent / "samples"


@pytest.fixture
def log(samples):
    return read_source(samples / "archived-run.tcl")
