import json
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from tidecal.files import Source
from tidecal.insitu.compare import compare_sources
from tidecal.insitu.document import comparison_json
from tidecal.insitu.pairs import part
from tidecal.insitu.plot import comparison_figure
from tidecal.procedures.load import load_procedure
from tidecal.readings.model import Provenance
from tidecal.readings.series import Recording

COLUMNS = "--gauge", "gauge", "--reference", "reference"


@pytest.fixture
def compare(cli):
    def run(*arguments):
        outcome = cli("compare", *arguments, "--json")
        assert outcome.status == 0, outcome.err
        result = json.loads(outcome.out)
        result["codes"] = {each["code"] for each in result["warnings"] + result["findings"]}
        return result

    return run


@pytest.fixture
def of_tide(compare, table, tide):
    def run(*flags, **case):
        return compare(
            table(*tide(**{"offset": 0, "scale": 0, "lag": 0, **case})), *COLUMNS, *flags
        )

    return run


def write_job(tmp_path, text):
    path = tmp_path / "job.toml"
    path.write_text(f'format = 1\nprocedure = "in-situ"\n{text}', encoding="utf-8")
    return path


def test_rodrigues_agrees_with_the_independent_fit(compare, shared):
    """Data: University of Hawaii Sea Level Center."""
    result = compare(
        shared / "data/stations/rodrigues-2022-02.csv",
        *(
            "--gauge",
            "radar",
            "--reference",
            "pressure",
            "--from",
            "2022-02-05",
            "--to",
            "2022-02-08",
        ),
    )
    assert result["offset_mm"]["value"] == pytest.approx(4514.3, abs=0.1)
    # That fit has the raw reference as h, whose noise lowers its figure by 0.0001.
    assert result["scale_error"]["value"] == pytest.approx(0.0017, abs=0.0002)
    assert result["lag_s"]["value"] == pytest.approx(-60, abs=8)
    assert result["residual_sd_mm"] == pytest.approx(8, abs=0.2)
    # Four readings are under 60 mm, and the next is 735 mm where 7340 mm is due.
    assert result["rejected"] == {"dropout": 4, "spike": 1}
    assert {"sensor-failure", "datum-shift", "datums-differ"} <= result["codes"]


def test_json_gives_the_faults_that_were_put_in(of_tide):
    result = of_tide(offset=12, scale=0.002, lag=45)
    for key, true in ("offset_mm", 12), ("scale_error", 0.002), ("lag_s", 45):
        assert abs(result[key]["value"] - true) < 3 * result[key]["u"] < 0.2 * true
    assert result["residual_sd_mm"] == pytest.approx(2, abs=0.15)
    assert (result["n_used"], result["n_rejected"]) == (1500, 0)


@pytest.mark.parametrize(
    ("fault", "codes"),
    [
        ({}, {"no-fault", "meets-limit"}),
        ({"offset": 6}, {"datum-shift", "meets-limit"}),
        ({"offset": -25}, {"datum-shift", "exceeds-limit"}),
        # The mean offset of each of these is nil.
        ({"scale": 0.02}, {"scale-error", "exceeds-limit"}),
        ({"lag": 150}, {"lag", "exceeds-limit"}),
        ({"lag": -150}, {"lead", "exceeds-limit"}),
        ({"hysteresis": 30}, {"hysteresis", "exceeds-limit"}),
        ({"step": 30, "offset": -12}, {"step", "exceeds-limit"}),
        ({"drift": 30, "offset": -15.6}, {"drift", "exceeds-limit"}),
    ],
)
def test_each_fault_is_named_and_counts_in_the_verdict(of_tide, fault, codes):
    assert {each["code"] for each in of_tide(**fault)["findings"]} == codes


def test_offset_that_jumps_and_returns_is_reported(compare, table, tide):
    gauge, reference = tide()
    gauge.level_mm[480:780] += 50
    result = compare(table(gauge, reference), *COLUMNS)
    words = " ".join(each["message"] for each in result["findings"])
    assert "2024-03-15 08:00 UTC" in words
    assert "2024-03-15 13:00 UTC" in words
    assert result["verdict"] != "pass"


def test_job_that_strikes_readings_is_refused(cli, table, tide, tmp_path):
    job = write_job(tmp_path, '[[strike]]\nreading = 3\nreason = "boat"\n')
    assert "[[strike]] does not apply" in cli("compare", table(*tide()), "--job", job).err


def test_judged_error_is_the_largest_over_the_tide(of_tide, tide):
    level = tide()[1].level_mm
    point = of_tide(offset=3, scale=0.004, white=0.1)["budget"]["points"][0]
    assert point["error"] == pytest.approx(3 + 0.004 * (level.max() - level.mean()), abs=0.05)


def test_poor_reference_leaves_the_verdict_open(of_tide):
    result = of_tide("--set", "reference_uncertainty=8 mm", "--set", "levelling=0 mm", offset=6)
    assert result["budget"]["points"][0]["u_c"] == pytest.approx(4, abs=0.05)
    assert result["verdict"] == "indeterminate"
    assert "limit-undecided" in result["codes"]


def test_limit_can_be_stated(of_tide):
    assert of_tide("--set", "mpe=3 cm", offset=-25)["verdict"] == "pass"


@pytest.mark.parametrize(
    ("datum", "scale", "verdict"),
    [
        ("4.514 m", 0, "pass"),
        ("4.49 m", 0, "fail"),
        ("unknown", 0, "pass"),
        ("unknown", 0.02, "fail"),
    ],
)
def test_datum_difference_moves_the_verdict_and_not_the_offset(of_tide, datum, scale, verdict):
    result = of_tide("--datum-difference", datum, offset=4514, scale=scale)
    assert result["offset_mm"]["value"] == pytest.approx(4514, abs=0.5)
    assert result["verdict"] == verdict


@pytest.mark.parametrize(
    ("case", "code"),
    [
        ({"hours": 5}, "short-record"),
        ({"size": 0.05}, "small-range"),
        ({"size": 0.001}, "not-fitted"),
        ({"white": 9}, "large-scatter"),
        ({"lag": 600}, "long-lag"),
        ({"scale": -2}, "series-disagree"),
    ],
)
def test_weak_test_is_a_warning(of_tide, case, code):
    assert code in of_tide(**case)["codes"]


def test_one_whole_tide_gives_no_warning(of_tide):
    assert of_tide(hours=12.5)["warnings"] == []


@pytest.fixture
def two_tables(table, tide):
    gauge, reference = tide(interval_s=20)
    slow = part(replace(reference, name="level"), np.arange(4500) % 18 == 7)
    return (
        table(replace(gauge, name="level"), name="a.csv", time="time", ahead_h=8),
        table(slow, name="b.csv", time="time", ahead_h=-3),
    )


def test_two_tables_keep_their_own_rates_and_zones(compare, two_tables):
    result = compare(*two_tables, "--zone", "Asia/Shanghai", "--zone", "-03:00")
    assert result["lag_s"]["value"] == pytest.approx(45, abs=5)
    assert result["started"] == "2024-03-15T00:02:20+00:00"


def test_wrong_zone_is_suspected(compare, two_tables):
    assert (
        "series-disagree" in compare(*two_tables, "--zone", "+07:00", "--zone", "-03:00")["codes"]
    )


def test_job_says_all_that_the_flags_say(compare, two_tables, tmp_path):
    job = write_job(
        tmp_path,
        '[run]\naverage = "10 min"\n[table]\nzone = "+08:00"\n'
        '[comparison]\ngauge = "level"\nreference = "level"\nfrom = 2024-03-15T10:00:00\n'
        'to = 2024-03-16T00:00:00Z\ndatum_difference = "1 cm"\n'
        '[comparison.second_table]\nzone = "-03:00"\n',
    )
    flags = "--zone +08:00 --zone -03:00 --from 2024-03-15T02:00Z --to 2024-03-16T08:00"
    by_flags = compare(
        *two_tables, *flags.split(), "--average", "600 s", "--datum-difference", "10 mm"
    )
    assert compare(*two_tables, "--job", job) == by_flags
    assert by_flags["n_used"] == 220


@pytest.mark.parametrize(
    "start", ["2024/3/15 6:30", "2024年3月15日 06：30", "2024-03-15T14:30+08:00"]
)
def test_window_may_be_typed_in_any_year_first_form(of_tide, start):
    assert of_tide("--from", start)["started"] == "2024-03-15T06:30:00+00:00"


def test_ambiguous_dates_name_the_flag(cli, table, tide, monkeypatch):
    shifted = 24 * (datetime(2024, 3, 4) - datetime(2024, 3, 15)).days
    path = table(*tide(), form="%d/%m/%Y %H:%M", ahead_h=shifted)
    refused = cli("compare", path, *COLUMNS)
    assert refused.status == 1
    assert "--date-order" in refused.err

    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    answers = iter(["", "day"])
    monkeypatch.setattr("builtins.input", lambda: next(answers))
    result = json.loads(cli("compare", path, *COLUMNS, "--json").out)
    assert datetime.fromisoformat(result["started"]) == datetime(2024, 3, 4, tzinfo=UTC)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--gauge", "radar"], 'from: "gauge", "reference"'),
        (["--gauge", "reference"], "both the gauge and the reference"),
        (["--from", "5/2/2022"], "--from"),
        (["--from", "2025-01-01"], "runs from 2024-03-15 00:00"),
        (["--to", "2024-03-15 00:03"], "3 usable pairs"),
        (["--average", "60"], "--average"),
        (["--average", "-1 s"], "out of range"),
        (["--datum-difference", "3 s"], "--datum-difference"),
        (["--plot", "figure.doc"], ".png or .svg"),
    ],
)
def test_mistake_is_named(cli, table, tide, flags, words):
    outcome = cli("compare", table(*tide(hours=2)), *COLUMNS, *flags)
    assert outcome.status in (1, 2)
    assert words in outcome.err


def test_report_prints_in_code_page_936_and_the_plot_is_written(cli, table, tide, tmp_path):
    path = table(*tide(step=30, hysteresis=10))
    outcome = cli("compare", path, *COLUMNS, "--plot", tmp_path / "figure.png")
    assert "The offset steps by" in outcome.out
    assert "2024-03-15 15:00 UTC" in outcome.out
    (outcome.out + outcome.err).encode("gbk")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("dated", [True, False])
def test_time_that_the_controller_did_not_know_is_never_a_date(tide, monkeypatch, dated):
    gauge, reference = tide(step=30)
    gauge.level_mm[100] = 0
    undated = () if dated else ((gauge.time_s[1200], gauge.time_s[-1]),)
    recording = Recording(
        Provenance("run.tcl"), {"indication": gauge, "reference": reference}, undated
    )
    monkeypatch.setattr("tidecal.insitu.inputs.is_log", lambda source: True)
    monkeypatch.setattr("tidecal.insitu.inputs.recording_from_log", lambda source: recording)
    comparison = compare_sources([Source("run.tcl", b"")], load_procedure("in-situ"))
    shown = f"{comparison_json(comparison)} {comparison.summary} {comparison.findings}"
    assert ("2024-03" in shown) == dated
    assert ("15.0 h of recording" in shown) != dated
    # An SVG keeps each label as a comment beside its outline.
    assert (b"03-16" in comparison_figure(comparison, "zh-en", "svg")) == dated
