"""Which job and procedure a log is evaluated by."""

import pytest

from tidecal.calibration import calibrate
from tidecal.files import read_source
from tidecal.job.load import parse_job
from tidecal.messages import TidecalError
from tidecal.procedures import load
from tidecal_protocol.frames import DELIMITER

U_C = pytest.approx(0.9497, abs=1e-4)
WITHOUT_TILT = pytest.approx((0.9497**2 - 1.2**2 / 3) ** 0.5, abs=1e-4)


@pytest.fixture
def log(root):
    return read_source(root / "host/tests/samples/archived-run.tcl")


@pytest.fixture
def edited(tmp_path):
    path = tmp_path / "radar-level.toml"
    path.write_text(load.load_procedure("radar-level").text.replace("1.20 mm", "0 mm"), "utf-8")
    return path


def test_log_needs_no_options(log):
    calibration = calibrate([log])
    assert calibration.budget.points[0].u_c == U_C
    assert calibration.job.text == calibration.provenance.job_text


def test_delimiter_is_the_byte_that_calibrate_looks_for():
    assert DELIMITER == b"\xc0"


def test_editing_a_procedure_does_not_alter_an_old_result(log, edited, monkeypatch):
    monkeypatch.setattr(load, "_BUILTIN", edited.parent)
    job = parse_job("job", 'format = 1\nprocedure = "radar-level"\n[parameters]\nmpe = "20 mm"')
    budget = calibrate([log], job).budget
    assert (budget.points[0].u_c, budget.verdict) == (U_C, "pass")


def test_another_procedure_is_used_when_asked_for_and_says_so(log, edited):
    job = parse_job("job", f'format = 1\nprocedure = "{edited.name}"', edited.parent)
    for budget in (
        calibrate([log], job).budget,
        calibrate([log], None, load.load_procedure(edited)).budget,
    ):
        assert budget.points[0].u_c == WITHOUT_TILT
        assert "procedure-replaced" in [each.code for each in budget.warnings]


def test_readings_come_from_one_file(log):
    with pytest.raises(TidecalError, match="takes one file"):
        calibrate([log, log])


def test_budget_of_a_simulated_log_says_so(cli, root, examples):
    log = root / "host/tests/samples/archived-run.tcl"
    assert "SIMULATED" in cli("budget", log).out
    assert '"simulated": true' in cli("budget", log, "--json").out
    table = cli("budget", examples / "radar-level.csv", "--procedure", "radar-level")
    assert "SIMULATED" not in table.out
