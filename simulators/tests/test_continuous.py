import csv
import json
import struct

import numpy as np
import pytest

from tidecal.readings.from_log import recording_from_log
from tidecal.runlog.contents import open_log
from tidecal_protocol.codes import Phase
from tidecal_sim import sea
from tidecal_sim.instruments import ModbusServer, PolledText, Sdi12Sensor

RADAR = 'source = "modbus", port = 1, register = 0, type = "float32", unit = "mm"'
GAUGE = f"channels.indication = {{ {RADAR}, sentinels = [9999] }}\n"
TEXT = 'channels.reference = { source = "text", port = 2, request = "?", unit = "mm" }\n'
BY_HAND = 'channels.reference.source = "operator"\n'


def radar(rig, level, address=1):
    return ModbusServer(rig.lines[0], lambda: struct.pack(">f", level(rig.world.now)), address)


def sample(rig, run, channels):
    rig.start(f"run = {{ {run} }}\n{channels}", "in-situ")
    rig.reach(Phase.IDLE)
    recording = recording_from_log(rig.finish().source)
    assert recording.provenance.damage == recording.provenance.incomplete == ()
    return recording.series


def test_rough_sea_takes_under_four_bytes_a_reading(rig):
    radar(rig, sea.Sensor(1, waves_mm=400).level_mm)
    reference = sea.Sensor(2, waves_mm=300)
    PolledText(rig.lines[1], "?", lambda: f"{reference.level_mm(rig.world.now):.1f}")
    series = sample(rig, 'duration = "1.5 h"', GAUGE + TEXT)
    assert [len(each.level_mm) for each in series.values()] == [5400, 5400]
    data = rig.source.data
    assert len(rig.records("tide")) > 1
    assert (len(data) - data.index(b"\xc0\x01\x2e")) / 10_800 < 4


def test_twenty_five_hours_on_two_channels_fit_a_pico(rig):
    rig.board.speed = 1
    assert (
        rig.start('run.duration = "25 h"\n' + GAUGE + TEXT, "in-situ").status.phase
        == Phase.SAMPLING
    )


def test_three_channels_at_four_hertz_keep_their_values_and_times(rig):
    radar(rig, lambda now: 3000 + 10 * now)
    radar(rig, lambda _: 777.7, address=2)
    PolledText(rig.lines[1], "?", lambda: f"{10 * rig.world.now:.1f}")
    third = f"channels.pressure = {{ {RADAR}, address = 2 }}"
    series = sample(rig, 'duration = "1 min", interval = "0.25 s"', GAUGE + TEXT + third)
    gauge = series["indication"]
    assert np.diff(gauge.time_s) == pytest.approx(0.25, abs=1e-6) and len(gauge.time_s) == 240
    assert series["pressure"].level_mm == pytest.approx(777.7)
    # The level is a clock here: each sample was taken within 0.1 s of the time that it carries.
    late_s = (gauge.level_mm - 3000) / 10 - (gauge.time_s - rig.clock() + rig.world.now)
    assert np.ptp(late_s[2:]) < 0.1


def test_averaging_logs_one_second_means_and_sums_whole_windows(rig):
    polls = iter(range(10**6))
    radar(rig, lambda _: 3005 + (30, -10, -30, 10)[next(polls) % 4])
    PolledText(rig.lines[1], "?", lambda: "3000")
    series = sample(rig, 'duration = "2 min", interval = "0.25 s", average = "30 s"', GAUGE + TEXT)
    assert series["indication"].level_mm[2:] == pytest.approx(3005)
    last = rig.records("tide")[-1]
    assert (last["n"], last["maximum"] - last["minimum"] <= 5) == (4, True)


def test_sentinels_and_a_slow_or_dead_channel_leave_the_other_whole(rig):
    radar(rig, lambda now: 9999 if 30 < now < 40 else 3000)
    sensor = Sdi12Sensor(rig.lines[1], lambda: ["+3.0"], announced_s=20, takes_s=20)
    rig.world.at(100, lambda: setattr(sensor, "dead", True))
    slow = 'channels.reference = { source = "sdi12", port = 2, unit = "m" }'
    series = sample(rig, 'duration = "3 min"', GAUGE + slow)
    gauge, reference = series["indication"].level_mm, series["reference"].level_mm
    assert (len(gauge), np.isnan(gauge).sum(), np.nanmax(gauge)) == (180, 10, 3000)
    assert np.isfinite(reference).sum() == 4 and np.isnan(reference).sum() > 30


def test_hand_probe_belongs_to_the_press_and_can_be_struck(rig):
    radar(rig, lambda now: 3000 + 100 * (now > pressed_at + 3))
    pressed_at = 1e9
    rig.board.speed = 10
    run = rig.start('run.duration = "1 h"\n' + GAUGE + BY_HAND, "in-situ")
    rig.wait(lambda: rig.world.now > 8)
    run.enter("2995")
    run.enter("2000")
    pressed_at = rig.board.call(lambda: rig.board.press_button() or rig.world.now)
    rig.wait(lambda: rig.world.now > pressed_at + 5)
    run.enter("2993")
    run.strike(2, "misread the tape")
    rig.board.call(rig.board.cut_power)
    rig.wait(lambda: len(rig.board.starts) == 2)
    assert (run.refresh()[-1].n, run.status.mean) == (2, 6)
    recording = recording_from_log(rig.finish().source)
    probe = recording.series["reference"]
    assert (probe.occasional, probe.level_mm.tolist()) == (True, [2995, 2993])
    assert recording.provenance.damage == ()


def test_a_day_at_rodrigues_through_the_firmware_compares_as_its_table_does(
    rig, shared, cli, tmp_path
):
    table = shared / "data/stations/rodrigues-2022-02.csv"
    with table.open(encoding="utf-8") as file:
        day = [row for row in csv.reader(file) if row[0].startswith("2022-02-06")]
    gauge, reference = (iter([row[column] for row in day] * 2) for column in (2, 1))
    radar(rig, lambda _: float(next(gauge)))
    PolledText(rig.lines[1], "?", lambda: next(reference))
    covered = []
    rig.when(lambda: covered.append(rig.world.now / 3600), phase=Phase.COVERED)
    series = sample(
        rig,
        'duration = "24 h", interval = "60 s"',
        GAUGE + TEXT.replace(" }", ", sentinels = [9999] }"),
    )
    published = np.array([row[1:] for row in day], float)
    published[published == 9999] = np.nan
    np.testing.assert_allclose(series["indication"].level_mm, published[:, 1])
    differences = np.round(10 * (published[:, 1] - published[:, 0]))
    last = open_log(rig.source).all("tide")[-1]
    assert (last["n"], last["sum"]) == (np.isfinite(differences).sum(), np.nansum(differences))
    assert 12.4 < covered[0] < 16

    (tmp_path / "day.tcl").write_bytes(rig.source.data)
    window = ("--from", "2022-02-06", "--to", "2022-02-07")
    columns = ("--gauge", "radar", "--reference", "pressure")
    from_table = json.loads(cli("compare", table, *columns, *window, "--json").out)
    from_log = json.loads(cli("compare", tmp_path / "day.tcl", "--json").out)
    for term in ("offset_mm", "scale_error", "lag_s"):
        assert from_log[term]["value"] == pytest.approx(from_table[term]["value"], rel=0.01)
