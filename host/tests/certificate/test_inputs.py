"""Which job governs which input, and logs as inputs."""

import pytest

from tidecal.certificate.inputs import calibrate_inputs
from tidecal.certificate.particulars import gather
from tidecal.files import Source
from tidecal.messages import TidecalError

OTHER_TABLE = Source("after.csv", b"point,indication\n4000,4000\n4000,4002\n")


@pytest.fixture(scope="module")
def log(samples):
    """A simulated radar-level run of the published readings, with placeholders and no MPE."""
    return Source("run.tcl", (samples / "archived-run.tcl").read_bytes())


def verdicts(inputs):
    return [each.budget.verdict for each in inputs.calibrations]


def test_a_log_needs_no_job_and_its_certificate_verifies(log, cli, tmp_path, pages):
    (tmp_path / "run.tcl").write_bytes(log.data)
    drafted = cli("certify", tmp_path / "run.tcl", "--out", tmp_path)
    assert drafted.status == 0
    assert "readings are simulated" in drafted.err
    assert all("SIMULATED" in text for text in pages((tmp_path / "certificate.pdf").read_bytes()))
    checked = cli("verify", tmp_path / "certificate.pdf")
    assert checked.status == 0
    assert "SIMULATED" in checked.out


def test_a_job_for_each_input_governs_that_input(make, log):
    jobs = [make.job(parameters={"mpe": mpe}) for mpe in ("5 mm", "20 mm")]
    assert verdicts(calibrate_inputs([log], jobs[:1])) == ["fail"]
    assert verdicts(calibrate_inputs([log, make.table()], jobs)) == ["fail", "pass"]


def test_one_job_for_several_inputs_gives_the_details_and_governs_only_tables(make, log):
    job = make.job(parameters={"mpe": "20 mm"}, calibration={"stage": "as-left"})
    inputs = calibrate_inputs([log, OTHER_TABLE], [job])
    assert verdicts(inputs) == [None, "pass"]
    particulars = gather(inputs.calibrations, inputs.job)
    assert particulars.job.instrument.serial == "S-1"
    assert particulars.runs[0].standards == job.standards
    assert particulars.runs[0].ambient == job.ambient
    assert inputs.warnings == ()


def test_parameters_that_reach_no_input_get_a_warning(make, log):
    again = Source("again.tcl", log.data + b"\xc0")
    inputs = calibrate_inputs([log, again], [make.job(parameters={"mpe": "20 mm"})])
    assert verdicts(inputs) == [None, None]
    assert [each.code for each in inputs.warnings] == ["job-details-only", "repeated-points"]
    assert "keeps its own parameters;" in inputs.warnings[0].text.en


def test_a_job_that_changes_the_logs_own_gets_a_warning(make, log):
    (warning,) = calibrate_inputs([log], [make.job(calibration={"stage": "as-left"})]).warnings
    assert "calibration.stage" in warning.text.en


def test_ambiguous_inputs_are_refused(make):
    table, job = make.table(), make.job()
    striking = make.job(more='[[strike]]\nreading = 1\nreason = "Why"')
    for sources, jobs, cause in (
        ([table], [], "carries no job"),
        ([table], [job, job], "2 jobs were given for 1"),
        ([table, table], [job], "same readings"),
        ([table, OTHER_TABLE], [striking], "of which table"),
    ):
        with pytest.raises(TidecalError, match=cause):
            calibrate_inputs(sources, jobs)


def test_a_log_passes_only_whole(log, cli, tmp_path):
    flipped = bytearray(log.data)
    flipped[-300] ^= 1
    for data, status in ((log.data, 0), (flipped, 1), (log.data[:-300], 1)):
        (tmp_path / "run.tcl").write_bytes(data)
        outcome = cli("verify", tmp_path / "run.tcl")
        assert outcome.status == status
        assert ("FAILED" in outcome.out) == bool(status)
