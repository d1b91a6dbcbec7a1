import datetime
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tidecal.archive.drift import fit_drift
from tidecal.archive.history import instrument_history
from tidecal.archive.search import search
from tidecal.calibration import calibrate
from tidecal.files import Source
from tidecal.job.load import parse_job
from tidecal.messages import TidecalError
from tidecal.procedures.load import load_procedure

# Four years are 1461 days, which is exactly four years of 365.25 days.
DATES = [datetime.date(year, 3, 1) for year in (2012, 2016, 2020, 2024)]


def only_track(archive):
    (track,) = instrument_history(archive, "rl-7").tracks
    return track


def test_two_results_give_their_difference_over_the_time_between():
    drift = fit_drift(DATES[:2], [1.0, 3.0], [0.3, 0.4])
    assert (drift.per_year, drift.U) == pytest.approx((2 / 4, 2 * 0.5 / 4))
    assert (drift.reported_per_year, drift.reported_U) == ("0.50", "0.25")
    assert fit_drift([DATES[0]] * 2, [1.0, 3.0], [0.3, 0.4]) is None


@given(st.dictionaries(st.integers(0, 9000), st.integers(-999, 999), min_size=4, max_size=9))
def test_drift_agrees_with_numpy_where_the_scatter_dominates(errors):
    dates = [DATES[0] + datetime.timedelta(days) for days in errors]
    drift = fit_drift(dates, list(errors.values()), [0.0] * len(dates))
    years = np.array(list(errors)) / 365.25
    fit, covariance = np.polyfit(years - years.mean(), list(errors.values()), 1, cov=True)
    expected = (fit[0], 2 * math.sqrt(covariance[0, 0]))
    assert (drift.per_year, drift.U) == pytest.approx(expected, abs=1e-6)


def test_history_prints_and_plots_errors_and_drift(cli, archive, issue, sheet, job_text, tmp_path):
    numbers = [issue(sheet(2 * n), job_text(DATES[n])) for n in (1, 0)]
    archive.add_source(sheet(4), job_text(DATES[2]))
    archive.add_source(sheet(99), job_text(DATES[2], serial="RL-70"))
    outcome = cli("history", "RL-7", "--plot", tmp_path / "h.png")
    assert "2012-03-01 to 2020-03-01: 0.50 mm/year" in outcome.out
    assert outcome.out.count("not certified") == 1
    assert (tmp_path / "h.png").read_bytes().startswith(b"\x89PNG")
    (point,) = json.loads(cli("history", "RL-7", "--json").out)["points"]
    assert [each["certificate"] for each in point["results"]] == [*reversed(numbers), None]
    assert [each["error"] for each in point["results"]] == pytest.approx([0, 2, 4])


def test_no_drift_is_fitted_across_an_adjustment(archive, sheet, job_text):
    archive.add_source(sheet(1), job_text(DATES[1], stage="as-left"))
    for error_mm, date in zip((4, 12, 5), DATES, strict=False):
        archive.add_source(sheet(error_mm), job_text(date))
    drifts = only_track(archive).drifts
    assert [(each.first, each.last) for each in drifts] == [tuple(DATES[:2]), tuple(DATES[1:3])]
    assert [each.per_year for each in drifts] == pytest.approx([8 / 4, 4 / 4])


def tide_table(year, offset_mm, columns=("indication", "reference")):
    """One tide of 2 m, which the gauge shows 0.4 % too large."""
    rows = [",".join(["time (UTC)", *(f"{each} (mm)" for each in columns)])]
    for minute in range(0, 745, 5):
        rise = 1000 * math.sin(2 * math.pi * minute / 745)
        ripple = (minute * 7 % 11 - 5) / 10
        levels = {"indication": 3000 + 1.004 * rise + offset_mm + ripple, "reference": 3000 + rise}
        time = f"{year}-03-01 {6 + minute // 60:02d}:{minute % 60:02d}"
        rows.append(",".join([time, *(f"{levels[each]:.1f}" for each in columns)]))
    return Source(f"{columns[0]}.csv", "\n".join(rows).encode())


def test_a_comparison_drifts_by_its_terms_and_not_by_its_largest_error(
    cli, archive, job_text, tmp_path
):
    job = job_text(date=None, procedure="in-situ")
    archive.add_source(tide_table(2012, -1), job)
    archive.add_source(tide_table(2016, 1), job)
    archive.add_source(tide_table(2020, 900), job + '[comparison]\ndatum_difference = "unknown"')
    outcome = cli("history", "RL-7", "--json", "--plot", tmp_path / "h.svg")
    found = {each["quantity"]: each for each in json.loads(outcome.out)["points"]}
    errors = {name: [each["error"] for each in found[name]["results"]] for name in found}
    assert errors["largest-error"] == pytest.approx([-5, 5], abs=0.1)
    assert found["largest-error"]["drifts"] == []
    assert np.abs(errors["largest-variation"]) == pytest.approx([4], abs=0.1)
    assert found["datum-shift"]["drifts"][0]["per_year"] == pytest.approx(2 / 4, abs=0.01)
    assert (errors["scale"], found["scale"]["unit"]) == (pytest.approx([0.4] * 3, abs=0.01), "%")
    assert "in-situ, datum shift" in cli("history", "RL-7").out


def test_the_two_tables_of_a_certified_comparison_are_dated_and_faultless(archive, job_text):
    job = parse_job("job.toml", job_text(procedure="in-situ"))
    tables = [tide_table(2021, 5, [each]) for each in ("indication", "reference")]
    files = {"certificate.pdf": b"x"}
    archive.issue([calibrate(tables, job)], job, lambda _: files, prefix="", issued_by="")
    assert [(each.date, each.problem) for each in search(archive)] == [("2021-01-01", None)] * 3


def test_a_run_counts_once_however_often_it_is_certified(archive, issue, sheet, job_text):
    wrong = issue(sheet(50), job_text())
    issue(sheet(5), job_text(), replaces=wrong)
    latest = issue(sheet(5), job_text())
    (observation,) = only_track(archive).observations
    assert (observation.certificate, observation.result.reported_error) == (latest, "5")


def test_the_same_table_certified_in_two_years_counts_twice(archive, issue, sheet, job_text):
    numbers = [issue(sheet(), job_text(date)) for date in DATES[:2]]
    assert [each.certificate for each in only_track(archive).observations] == numbers


def test_an_incomplete_run_is_shown_and_not_fitted(archive, log, job_text):
    archive.add_source(log, job_text(DATES[0]))
    archive.add_source(Source("cut.tcl", log.data[:-20] + b"?"), job_text(DATES[1]))
    track = instrument_history(archive, "RL-7", simulated=True).tracks[0]
    assert ([each.sound for each in track.observations], track.drifts) == ([True, False], ())


def test_simulated_data_is_left_out_unless_asked_for(archive, log, job_text):
    archive.add_source(log, job_text())
    with pytest.raises(TidecalError, match="Simulated results left out: 1"):
        instrument_history(archive, "RL-7")
    assert search(archive)[0].simulated
    tracks = instrument_history(archive, "RL-7", simulated=True).tracks
    assert {each.simulated for each in tracks} == {True}


def test_what_is_left_out_is_said(archive, sheet, job_text):
    archive.add_source(sheet(1), job_text())
    archive.add_source(sheet(2), job_text(date=None))
    archive.add_source(sheet(3), job_text(procedure="lost.toml"))
    codes = [each.code for each in instrument_history(archive, "RL-7").warnings]
    assert codes == ["history-undated", "history-unevaluated"]


def test_editing_a_procedure_does_not_alter_old_results(cli, sheet, job_text, tmp_path):
    text = load_procedure("radar-level").text
    edited = text.replace('"1.20 mm"', '"12.0 mm"')
    assert edited != text
    (tmp_path / "job.toml").write_text(job_text(procedure="own.toml"), encoding="utf-8")
    (tmp_path / "r.csv").write_bytes(sheet().data)
    for procedure in (text, edited):
        (tmp_path / "own.toml").write_text(procedure, encoding="utf-8")
        imported = cli("archive", "import", tmp_path / "r.csv", "--job", tmp_path / "job.toml")
        (point,) = json.loads(cli("history", "RL-7", "--json").out)["points"]
        # The published radar example has the same scatter.
        assert point["results"][0]["U"] == pytest.approx(1.899, abs=0.001)
    assert "keeps the procedure" in imported.err
