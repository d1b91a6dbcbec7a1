"""Reading logs. The samples were written by the first release, and must open in every later one."""

import csv
import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tidecal.calibration import calibrate
from tidecal.files import Source
from tidecal.messages import TidecalError
from tidecal_protocol.frames import Receiver, encode, wrap

SAMPLES = Path(__file__).parents[1] / "samples"
POINTS, INTERVAL, CONTINUOUS = (
    SAMPLES / f"log-1-{mode}.tcl" for mode in ("points", "interval", "continuous")
)


def records(path):
    return Receiver().feed(path.read_bytes())


def rewritten(all_records, change=lambda record: record.fields):
    frames = (
        encode(record.name, record.number, **fields)
        for record in all_records
        if (fields := change(record)) is not None
    )
    return Source("log.tcl", b"".join(frames))


def codes(notices):
    return {each.code for each in notices}


def test_points_log_of_format_1_gives_the_published_budget(cli):
    result = json.loads(cli("budget", POINTS, "--json").out)
    (point,) = result["points"]
    assert (point["n"], point["error"], round(point["u_c"], 4)) == (10, 10, 0.9497)
    assert {each["reason"] for each in result["struck"]} == {"a gull on the water", "标尺未放正"}
    assert {"run-resumed", "channel-fault"} <= {each["code"] for each in result["warnings"]}


def test_interval_log_of_format_1_gives_the_published_budget(cli):
    (point,) = json.loads(cli("budget", INTERVAL, "--json").out)["points"]
    assert (point["error"], point["s"]) == pytest.approx((0.6, 0.6992), abs=1e-3)


def test_continuous_log_of_format_1_gives_the_simulated_faults(cli):
    found = json.loads(cli("compare", CONTINUOUS, "--json").out)
    assert found["n_used"] + found["n_rejected"] == 14 * 60
    assert found["offset_mm"]["value"] == pytest.approx(4, abs=1.5)


def test_job_of_format_1_still_evaluates_a_table(cli):
    table = Path(__file__).parents[2] / "tidecal/procedures/examples/radar-level.csv"
    result = json.loads(cli("budget", table, "--job", SAMPLES / "job-1.toml", "--json").out)
    assert result["points"][0]["reported"]["U"] == "2"


def test_decode_lists_every_record_as_csv_and_json(cli):
    rows = list(csv.DictReader(cli("decode", POINTS).out.splitlines()))
    listed = json.loads(cli("decode", POINTS, "--json").out)
    assert [int(row["record"]) for row in rows] == list(range(len(records(POINTS))))
    assert [row["type"] for row in rows] == [each["type"] for each in listed["records"]]
    shown = [row["indication (mm)"] for row in rows if row["type"] == "reading"]
    assert shown[-10:-7] == ["4010.00", "4010.00", "4011.00"]
    assert cli("decode", CONTINUOUS).out.count(",samples,") == 14 * 60


def test_reason_never_becomes_a_formula(cli, tmp_path):
    formula = {"reason": '=1+1",\n=2+2'}
    source = rewritten(
        records(POINTS), lambda r: r.fields | (formula if r.name == "strike" else {})
    )
    (tmp_path / "log.tcl").write_bytes(source.data)
    out = cli("decode", tmp_path / "log.tcl").out
    assert "=2+2" in out
    assert not [cell for row in csv.reader(out.splitlines()) for cell in row if cell[:1] == "="]


@pytest.mark.parametrize(("path", "name"), [(POINTS, "reading"), (CONTINUOUS, "samples")])
def test_lost_record_is_named_and_counts_as_damage(cli, tmp_path, path, name):
    lost = [each.number for each in records(path) if each.name == name][-2]
    source = rewritten(records(path), lambda r: None if r.number == lost else r.fields)
    assert codes(calibrate([source]).provenance.damage) == {"records-missing"}
    (tmp_path / "log.tcl").write_bytes(source.data)
    assert f"missing records: {lost}." in cli("decode", tmp_path / "log.tcl").err
    assert cli("verify", tmp_path / "log.tcl").status == 1


@pytest.mark.parametrize("path", [POINTS, INTERVAL, CONTINUOUS])
def test_value_changed_under_a_good_crc_is_caught_by_the_sums(path):
    target = [each for each in records(path) if each.name in ("reading", "samples")][-1]
    if target.name == "reading":
        change = {"values": [target["values"][0] + 1000, target["values"][1]]}
    else:
        change = {"codes": bytes([target["codes"][0] ^ 2]) + target["codes"][1:]}
    source = rewritten(records(path), lambda r: r.fields | (change if r == target else {}))
    assert codes(calibrate([source]).provenance.damage) == {"sums-disagree"}


def test_one_copy_of_the_setup_is_enough():
    data = bytearray(POINTS.read_bytes())
    data[:3000] = bytes(3000)
    calibration = calibrate([Source("log.tcl", bytes(data))])
    assert (calibration.budget.points[0].error, calibration.provenance.damage) == (10, ())


@given(st.data())
def test_damage_never_changes_a_result_silently(data):
    whole = POINTS.read_bytes()
    start = data.draw(st.integers(len(whole) - 1200, len(whole) - 1))
    noise, gone = data.draw(st.binary(max_size=20)), data.draw(st.integers(1, 200))
    try:
        found = calibrate([Source("log.tcl", whole[:start] + noise + whole[start + gone :])])
    except TidecalError:
        return
    point, provenance = found.budget.points[0], found.provenance
    unchanged = (point.n, point.error, round(point.s or 0, 4)) == (10, 10, 0.4714)
    assert unchanged or provenance.damage or provenance.incomplete


def test_files_that_are_no_log_of_this_release_are_named(cli, tmp_path):
    (tmp_path / "newer.tcl").write_bytes(wrap(b"\x02\x20\x00"))
    (tmp_path / "notes.tcl").write_text("notes", "utf-8")
    assert "Upgrade tidecal" in cli("decode", tmp_path / "newer.tcl").err
    assert "not a tidecal log" in cli("decode", tmp_path / "notes.tcl").err
