"""Levels against time."""

from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tidecal.messages import TidecalError
from tidecal.tables.values import AmbiguousDates

# 2022-02-15 06:30:00 UTC, from `date -u -d ... +%s`.
MOMENT = 1644906600
HEADER = "time (UTC),radar (mm)\n"


def codes(recording):
    return [each.code for each in recording.provenance.warnings]


def minutes(*levels, header=HEADER):
    return header + "".join(f"2022-02-15 06:{30 + i},{x}\n" for i, x in enumerate(levels))


def levels(recording, name="radar"):
    return [None if np.isnan(x) else x for x in recording.series[name].level_mm]


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "2022-02-15 06:30,1234",
        "time,radar (m)\n2022-02-15T06:30:00.000Z,1.234",
        "time,radar [cm]\n2022-02-15 14:30:00+08:00,123.4",
        "time (UTC),radar/mm\n2022-02-15T01:00-0530,1234",
        "时间（北京时间）,radar（毫米）\n2022年2月15日14时30分,1234",
        "Time (UTC+8);radar (m)\n15.02.2022 14:30;1,234",
        '"Date Time, GMT-05:00",radar_mm\n2/15/2022 1:30:00 AM,1234',
        "time (Europe/London),radar (mm)\n15 Feb 2022 06:30,1234",
        'time (UTC),radar (mm)\n"Feb 15, 2022 06:30",1234',
        "Time zone,UTC+8\nUnits,mm\nStation,Pier\nwhen,radar\n2022/2/15 14:30,1234",
        "Time zone,UTC+8\ntime,radar (mm)\n2022/2/15 14:30,1234",
        "No.,Date,Time (UTC),radar (mm)\n1,2022-02-15,06:30:00,1234",
        "year,month,day,hour (UTC),minute,radar (mm)\n2022,2,15,6,30,1234",
        "time (UTC),local time,radar (m above CD),air (hPa)\n2022-02-15 06:30,14:30,1.234,1013",
        "time,radar\nUTC,m\n2022-02-15 06:30,1.234",
        HEADER + "202202150630,1234",
        HEADER + "20220215T063000,1234",
        HEADER + "44607.27083,1234",
        "time (s),radar (mm)\n1644906600,1234",
    ],
)
def test_one_moment_however_it_is_written(record, text):
    recording = record(text)
    assert (list(recording.series), codes(recording)) == (["radar"], [])
    assert (list(recording.series["radar"].time_s), levels(recording)) == ([MOMENT], [1234])


@given(
    st.lists(st.integers(0, 4 * 10**9), min_size=1, max_size=8, unique=True),
    st.sampled_from(
        [
            ("%Y-%m-%d %H:%M:%S", None),
            ("%d-%b-%Y %I:%M:%S %p", None),
            ("%d/%m/%Y %H:%M:%S", "day-first"),
            ("%m/%d/%Y %H:%M:%S", "month-first"),
        ]
    ),
)
def test_any_times_come_back_sorted_with_their_levels(record, times, form):
    rows = (f"{datetime.fromtimestamp(t, UTC):{form[0]}},{t % 97}\n" for t in times)
    radar = record(HEADER + "".join(rows), date_order=form[1]).series["radar"]
    assert list(radar.time_s) == sorted(times)
    assert list(radar.level_mm) == [t % 97 for t in sorted(times)]


def test_campbell_toa5(record):
    head = (
        '"TOA5","Pier","CR1000","1","CR1000.Std.32","CPU:tide.CR1","2","Minute"\r\n'
        '"TIMESTAMP","RECORD","BattV","Radar_Avg","Level(2)"\r\n'
        '"TS","RN","Volts","meters","mm"\r\n"","","Min","Avg","Smp"\r\n'
    )
    rows = (
        '"2022-02-15 23:59:00",0,12.6,1.234,"NAN"\r\n',
        '"2022-02-15 24:00:00",1,12.6,-7999,5\r\n',
    )
    recording = record(head + rows[0] + head + rows[1], zone="+08:00")
    assert (list(recording.series), codes(recording)) == (["Radar_Avg", "Level(2)"], [])
    assert levels(recording, "Radar_Avg") == [1234, None]
    assert levels(recording, "Level(2)") == [None, 5]
    assert list(recording.series["Radar_Avg"].time_s - MOMENT) == [34140, 34200]


def test_ioc_export(record):
    recording = record(
        "Tide gauge at Pier\nTime (UTC)\tbat(V)\tprs(m)\trad(m)\tsw1(min)\n"
        "2022-02-15 06:30:00\t\t2.153\t6.667\t\n2022-02-15 06:31:00\t12.9\t\t6.661\t60\n"
    )
    assert (list(recording.series), codes(recording)) == (["prs", "rad"], [])
    assert (levels(recording, "prs"), levels(recording, "rad")) == ([2153, None], [6667, 6661])


def test_the_rodrigues_month_agrees_with_numpy(record, shared):
    path = shared / "data/stations/rodrigues-2022-02.csv"
    expected = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2))
    expected[expected == 9999] = np.nan
    series = record(path.read_bytes()).series
    np.testing.assert_array_equal(series["pressure"].level_mm, expected[:, 0])
    np.testing.assert_array_equal(series["radar"].level_mm, expected[:, 1])
    np.testing.assert_array_equal(series["radar"].time_s, 1643673600 + 60 * np.arange(28 * 1440))


@pytest.mark.parametrize("date", ["05/02/2022", "05.02.2022", "22/02/15"])
def test_dates_that_read_both_ways_are_asked_about(record, date):
    with pytest.raises(AmbiguousDates, match=r"row 2.*--date-order.*\[table\] date_order"):
        record(f"{HEADER}{date} 06:30,1")


def test_one_late_day_settles_the_order_and_a_contradiction_is_named(record):
    text = HEADER + "12/02/2022 06:30,1\n15/02/2022 06:30,2\n"
    assert list(record(text).series["radar"].time_s) == [MOMENT - 3 * 86400, MOMENT]
    with pytest.raises(TidecalError, match=r"row 4.*not a date when read day-first"):
        record(text + "02/16/2022 06:30,3")


def test_the_zone_option_serves_only_times_without_one(record):
    bare = minutes(1, header="time,radar (mm)\n")
    assert codes(record(bare)) == ["zone-assumed"]
    for zone in ("Asia/Shanghai", "+08:00", "UTC+8", "+8"):
        assert record(bare, zone=zone).series["radar"].time_s[0] == MOMENT - 8 * 3600
    assert record(minutes(1), zone="+08:00").series["radar"].time_s[0] == MOMENT
    for zone in ("CST", "../etc", "Mars/Olympus", "+25:00"):
        with pytest.raises(TidecalError, match="not a time zone"):
            record(bare, zone=zone)


def test_the_hour_that_comes_twice_is_told_apart_by_the_order_of_rows(record):
    def night(day, *clocks):
        return "time,radar (mm)\n" + "".join(f"{day} {c},{i}\n" for i, c in enumerate(clocks))

    text = night("2022-10-30", "01:30", "02:00", "02:30", "02:00", "02:30", "03:00")
    assert set(np.diff(record(text, zone="Europe/Berlin").series["radar"].time_s)) == {1800}
    with pytest.raises(TidecalError, match=r"row 3.*comes twice"):
        record(night("2022-10-30", "01:30", "02:30"), zone="Europe/Berlin")
    with pytest.raises(TidecalError, match=r"row 3.*skip this time"):
        record(night("2022-03-27", "01:30", "02:30"), zone="Europe/Berlin")


def test_sentinels_are_missing_unless_the_tide_passes_through_them(record):
    marks = ["9999", "-9999", "99999", "-999", "NAN", "", "#N/A", "9999.0"]
    assert levels(record(minutes(2000, *marks, 2004))) == [2000, *[None] * 8, 2004]
    assert levels(record(minutes(9995, 9999, 10003))) == [9995, 9999, 10003]
    assert levels(record(minutes(9999, 9999, 6999, 6995, 6990))) == [None, None, 6999, 6995, 6990]
    assert levels(record(minutes(9990, *[9999] * 11, 9980))) == [9990, *[None] * 11, 9980]
    in_metres = minutes(2.0, 9999, 9.999, header="time (UTC),radar (m)\n")
    assert levels(record(in_metres)) == [2000, None, 9999]


def test_repeated_times_are_reported_and_differing_levels_set_aside(record):
    recording = record(minutes(1, 2, 3, 4) + "2022-02-15 06:30,1\n2022-02-15 06:31,7")
    assert (levels(recording), codes(recording)) == ([1, None, 3, 4], ["duplicate-times"])
    with pytest.raises(TidecalError, match="drops the seconds"):
        record(minutes(1, 2) + minutes(3, 4, header=""))


def test_a_garbled_level_and_a_cut_last_line_are_reported(record):
    recording = record(minutes(1, "2O", 3) + "2022-02-1")
    assert levels(recording) == [1, None, 3]
    assert codes(recording) == ["row-ignored", "unreadable-values"]


def test_a_level_is_never_given_a_unit_by_guess(record):
    text = minutes(1.5, header="time (UTC),radar\n")
    with pytest.raises(TidecalError, match=r'column "radar".*--unit'):
        record(text)
    assert levels(record(text, unit="m")) == [1500]
    mixed = record(minutes("1,2,ok", header="time (UTC),radar (mm),probe,flag\n"))
    assert (list(mixed.series), codes(mixed)) == (["radar"], ["column-ignored"] * 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (minutes(1) + "2022-02-30 06:31,2", r"row 3.*is not a date"),
        (minutes(1) + "2022-02-15 25:31,2", r"row 3.*not a time of day"),
        (minutes(1) + "soon,2", r"row 3.*not a date and time"),
        (minutes(1) + ",2", r"row 3.*not a date and time"),
        ("time (s),radar (mm)\n45000,1", "elapsed time"),
        (HEADER, "no header"),
    ],
)
def test_a_bad_time_is_named(record, text, message):
    with pytest.raises(TidecalError, match=message):
        record(text)
