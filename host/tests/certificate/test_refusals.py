from dataclasses import replace
from datetime import UTC, datetime

import pytest

from tidecal.certificate.lab import Lab
from tidecal.certificate.particulars import is_placeholder
from tidecal.certificate.refusals import reasons_to_refuse
from tidecal.messages import TidecalError, notice


@pytest.fixture
def reasons(make):
    def of(*calibrations, job=None, lab=make.lab):
        found = reasons_to_refuse(calibrations, job, lab)
        assert all(each.zh for each in found)
        return [each.en for each in found]

    return of


def logged(calibration, **facts):
    return replace(calibration, provenance=replace(calibration.provenance, **facts))


def test_a_complete_job_with_a_standard_on_its_last_day_is_accepted(make, reasons):
    assert reasons(make.calibration()) == []


def test_a_comparison_an_hour_out_is_refused_unless_that_is_declared(make, reasons):
    valid = {"standards": {"expires": "2025-01-01"}}
    assert reasons(make.comparison(**valid)) == []
    (reason,) = reasons(make.comparison(60, **valid))
    assert "time zones" in reason
    declared = {"deviations": ["The lag is real: the well is silted up"]}
    assert reasons(make.comparison(60, calibration=declared, **valid)) == []


def test_all_reasons_come_at_once(make, reasons):
    calibration = make.calibration(
        instrument={"serial": "<instrument serial>", "maker": "\u3000"},
        people={"approved_by": None},
        standards={"expires": "2024-05-05", "certificate": "TBD"},
        ambient={"temperature_c": 36},
    )
    cut, lost = notice("a", "cut short", "中断"), notice("b", "record 9 lost", "丢失")
    found = reasons(
        logged(calibration, simulated=True, incomplete=(cut,), damage=(lost,)), lab=Lab()
    )
    wanted = (
        "laboratory's name",
        "laboratory's address",
        "laboratory's country",
        "instrument.maker is missing",
        "instrument.serial still holds",
        "people.approved_by is missing",
        "simulated",
        "incomplete: cut short",
        "record 9 lost",
        "standards[1].certificate still holds",
        "expired on 2024-05-05",
        "36 °C, was outside",
    )
    assert all(part in reason for part, reason in zip(wanted, found, strict=True))


@pytest.mark.parametrize(
    "text",
    ["<instrument serial>", "＜编号＞", "todo", "TBD: ask", "SN-XXX", "xxxx", "待填写", "???"],
)
def test_placeholders_are_recognised(text):
    assert is_placeholder(text)


@pytest.mark.parametrize(
    "text", ["<b>&", "<b>bold</b>", "< 0.5 mm", "=1+1", "Bahía de Todos", "AXXX1", "待定区", "/"]
)
def test_ordinary_text_is_no_placeholder(text):
    assert not is_placeholder(text)


@pytest.mark.parametrize(
    ("deviation", "accepted"),
    [
        ("The temperature rose to 36 °C at noon.", True),
        ("午间温度偏高", True),
        ("Only one point was taken.", False),
        ("TODO temperature", False),
    ],
)
def test_ambient_out_of_range_needs_a_deviation_about_it(make, reasons, deviation, accepted):
    calibration = make.calibration(
        ambient={"temperature_to_c": 36}, calibration={"deviations": [deviation]}
    )
    assert (reasons(calibration) == []) == accepted


def test_a_standard_must_last_to_the_end_of_the_run(make, reasons):
    started, ended = (datetime(2024, 5, day, 12, tzinfo=UTC) for day in (6, 7))
    (reason,) = reasons(logged(make.calibration(), started=started, ended=ended))
    assert "was used on 2024-05-07" in reason


def test_last_years_date_in_a_reused_job_does_not_revive_a_standard(make, reasons):
    (reason,) = reasons(logged(make.calibration(), started=datetime(2025, 5, 6, 12, tzinfo=UTC)))
    assert "calibration.date is 2024-05-06, but the readings began on 2025-05-0" in reason


def test_a_date_must_come_from_the_job_or_the_log_and_be_past(make, reasons):
    undated = make.calibration(calibration={"date": None})
    assert "calibration.date is missing" in reasons(undated)[0]
    assert reasons(logged(undated, started=datetime(2024, 5, 1, tzinfo=UTC))) == []
    assert "in the future" in reasons(make.calibration(calibration={"date": "2999-01-01"}))[0]


def test_a_log_of_another_serial_number_needs_an_explanation(make, reasons):
    recorded = make.job_text(instrument={"serial": "S-7"})
    assert (
        'recorded for serial number "S-7"'
        in reasons(logged(make.calibration(), job_text=recorded))[0]
    )
    explained = make.calibration(calibration={"deviations": ["S-7 was typed in error."]})
    assert reasons(logged(explained, job_text=recorded)) == []


def test_different_instruments_never_share_a_certificate(make, reasons):
    other = make.calibration("clock-24h", instrument={"serial": "S-2"})
    with pytest.raises(TidecalError, match="serial numbers differ"):
        make.certificate(make.calibration(), other)
    assert reasons(make.calibration(), make.calibration(instrument={"serial": "ｓ-1"})) == []


def test_jobs_that_disagree_are_settled_by_the_job_for_the_details(make, reasons):
    runs = make.calibration(), make.calibration("clock-24h", customer={"name": "Another"})
    assert "disagree on customer.name" in reasons(*runs)[0]
    assert reasons(*runs, job=make.job()) == []


def test_each_run_answers_for_its_own_standards(make, reasons):
    clock = make.calibration("clock-24h", standards={"name": "Watch", "expires": "2020-01-01"})
    (reason,) = reasons(make.calibration(), clock, job=make.job())
    assert reason.startswith('clock-24h.csv: The standard "Watch" expired')
