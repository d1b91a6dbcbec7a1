"""A gauge's clock that gains 3 s a day, against the stopwatch in each of its forms."""

import struct
from functools import partial

import pytest

from tidecal.controller.link import RefusedError
from tidecal.readings.from_log import log_provenance
from tidecal_protocol.codes import Fault, Phase, Void
from tidecal_sim.instruments import FreeRunningText, ModbusServer, PolledText, nmea_sentence

DAY_S = 86_400
STUDY = 'run.readings = 1\nparameters = { repeatability_s = "0.7 s", repeatability_dof = "9" }\n'
ON_BUS = 'channels.indication = { source = "modbus", port = 1, register = 0, type = "hms" }\n'
BY_EYE = 'channels.indication.source = "operator"\n'
SERIAL = 'channels.reference = { source = "text", port = 2, request = "T" }\n'
PULSES = 'channels.reference = { source = "pin", signal = "seconds" }\n'
START_STOP = 'channels.reference = { source = "pin", signal = "start-stop" }\n'
TYPED = 'channels.reference.source = "operator"\n'


def hms(seconds):
    hundredths = int(seconds * 100)
    return f"{hundredths // 360000}:{hundredths // 6000 % 60:02d}:{hundredths % 6000 / 100:05.2f}"


def gauge_s(true_s):
    return int(85_000.5 + true_s * (1 + 3 / DAY_S)) % DAY_S


def wire_clocks(rig, rollover_s=36_000):
    def registers():
        seconds = gauge_s(rig.world.now)
        return struct.pack(">HHH", seconds // 3600, seconds // 60 % 60, seconds % 60)

    ModbusServer(rig.lines[0], registers)
    return PolledText(rig.lines[1], "T", lambda: hms(rig.world.now % rollover_s))


def pulse_each_second(rig, skipped=range(0)):
    def tick(second):
        if second not in skipped:
            rig.board.pulse(0)
        rig.world.at(second + 1, lambda: tick(second + 1))

    tick(0)


def error_s(rig):
    return rig.result().budget.points[0].error


def voids(rig):
    return [record["cause"] for record in rig.records("void")]


@pytest.mark.parametrize("ppm", [-50, 0, 50])
def test_crystal_does_not_move_the_result_of_a_serial_stopwatch(make_rig, ppm):
    rig = make_rig(ppm=ppm)
    wire_clocks(rig)
    rig.start(STUDY + ON_BUS + SERIAL, "clock-24h")
    assert error_s(rig.complete()) == pytest.approx(3, abs=0.004)
    assert rig.values(1) == [pytest.approx(1000 * DAY_S, abs=4)]


def test_pulses_are_counted_through_a_gap_and_a_glitch_with_the_crystal_off(make_rig):
    rig = make_rig(ppm=50)
    wire_clocks(rig)
    # Most of the day is bridged in gaps, which also keeps this test short.
    pulse_each_second(rig, {second for second in range(600, 86_000) if second % 100})
    rig.world.at(300.4, rig.board.pulse)
    rig.start(STUDY + ON_BUS + PULSES, "clock-24h")
    assert error_s(rig.complete()) == pytest.approx(3, abs=0.004)
    assert {record["fault"] for record in rig.records("fault")} == {Fault.STRAY_EDGE, Fault.TIMEOUT}


def test_flash_write_never_delays_a_pulse(rig):
    wire_clocks(rig)
    pulse_each_second(rig)
    rig.start(STUDY + ON_BUS + PULSES, "clock-24h")
    rig.board.speed = 40
    rig.run.go()
    rig.reach(Phase.HOLDING)
    first = rig.board.call(lambda: rig.world.now) // 1 + 10
    for second in range(8):
        # Each glitch is logged, just before a pulse is due.
        rig.board.call(partial(rig.world.at, first + second + 0.94, partial(rig.board.pulse, 0)))
    rig.wait(lambda: rig.world.now > first + 12)
    found = [(each["fault"], each["count"]) for each in rig.finish().records("fault")]
    assert found and set(found) == {(Fault.STRAY_EDGE, 1)}


def test_gnss_style_sentences_give_the_gauges_tick(make_rig):
    rig = make_rig(ppm=-50)
    PolledText(rig.lines[1], "T", lambda: hms(rig.world.now % 36_000))
    ticks = iter(range(1, 10**6))
    FreeRunningText(
        rig.lines[0],
        lambda: nmea_sentence("GPZDA," + hms(20 * next(ticks) % DAY_S).replace(":", "").zfill(9)),
        period_s=20 * (1 - 2.5 / DAY_S),
    )
    gauge = 'source = "nmea", port = 1, baud = 9600, sentence = "ZDA", field = 1, timeout = "30 s"'
    rig.start(f"{STUDY}channels.indication = {{ {gauge} }}\n{SERIAL}", "clock-24h")
    assert error_s(rig.complete()) == pytest.approx(2.5, abs=0.015)


@pytest.mark.parametrize("ppm", [0, 50])
def test_start_stop_signal_with_the_display_typed(make_rig, ppm):
    rig = make_rig(ppm=ppm)
    wire_clocks(rig)
    rig.board.attended = {Phase.IDLE, Phase.WAITING, Phase.REVIEW}
    for time in (100, 5000, 100 + DAY_S + 544):  # The second is a stray one.
        rig.world.at(time, rig.board.pulse)
    rig.start(STUDY + ON_BUS + START_STOP, "clock-24h").go()
    rig.reach(Phase.READING, wanted=2)
    rig.run.enter("4:09'04\"")
    assert error_s(rig.finish()) == pytest.approx(3, abs=0.004)
    assert [record["fault"] for record in rig.records("fault")] == [Fault.STRAY_EDGE]


def test_both_clocks_typed_at_a_press_and_a_slip_is_asked_again(make_rig):
    rig = make_rig(ppm=50)
    run = rig.start(STUDY + BY_EYE + TYPED, "clock-24h")
    rig.board.attended.discard(Phase.ARMED)
    rig.when(lambda: rig.world.after(DAY_S + 540, rig.board.press_button), phase=Phase.HOLDING)
    # A press after three hours must not end the run.
    rig.when(lambda: rig.world.after(10_800, rig.board.press_button), phase=Phase.HOLDING)

    def type_in(*texts):
        for text in texts:
            run.refresh()
            run.enter(text)

    rig.board.call(rig.board.press_button)
    rig.reach(Phase.READING)
    type_in("08:50:20", "0:00:11")
    rig.reach(Phase.READING, wanted=3)
    type_in("08:59:25", "4:19:15")
    assert "do not fit" in run.refresh()[-1].channels[1].fault.en
    type_in("08:59:25", "4:09:15")
    assert error_s(rig.finish()) == 1


@pytest.mark.parametrize(("cut_at_s", "outage_s"), [(300, 5), (50_000, 20_000), (86_000, 1500)])
def test_reset_leaves_the_result_of_a_serial_stopwatch_right(make_rig, cut_at_s, outage_s):
    rig = make_rig(ppm=50)
    wire_clocks(rig)
    rig.board.outage_s = outage_s
    rig.world.at(cut_at_s, rig.board.cut_power)
    rig.start(STUDY + ON_BUS + SERIAL, "clock-24h")
    assert (error_s(rig.complete()), voids(rig)) == (pytest.approx(3, abs=0.004), [])
    assert len(rig.records("boot")) == 2


@pytest.mark.parametrize(
    ("reference", "rollover", "outage_s", "cause", "why"),
    [
        (PULSES, "10 h", 2, Void.RESET, "was reset"),
        (SERIAL, "24 h", 2, Void.RESET, "was reset"),
        (SERIAL, "10 h", 100_000, Void.LATE, "not stopped"),
    ],
)
def test_reset_that_loses_the_time_voids_the_run_and_says_why(
    rig, reference, rollover, outage_s, cause, why
):
    wire_clocks(rig, 3600 * int(rollover[:2]))
    if reference == PULSES:
        pulse_each_second(rig)
    rig.board.outage_s = outage_s
    rig.when(lambda: rig.world.after(60, rig.board.cut_power), phase=Phase.HOLDING)
    study = STUDY.replace("{", f'{{ stopwatch_rollover = "{rollover}",')
    rig.start(study + ON_BUS + reference, "clock-24h").go()
    rig.wait(lambda: len(rig.board.starts) == 2 and rig.board.display.phase == Phase.WAITING)
    assert (voids(rig.finish()), rig.values()) == ([cause], [])
    assert any(why in each.text.en for each in log_provenance(rig.source).warnings)


def test_stopwatch_that_was_paused_voids_the_run(rig):
    wire_clocks(rig)
    rig.lines[1].instruments.clear()
    PolledText(
        rig.lines[1], "T", lambda: hms((rig.world.now - 60 * (rig.world.now > 999)) % 36_000)
    )
    rig.start(STUDY + ON_BUS + SERIAL, "clock-24h").go()
    rig.wait(lambda: rig.world.now > 999 and rig.board.display.phase == Phase.WAITING)
    assert voids(rig.finish()) == [Void.CLOCKS_DISAGREE]


def test_outage_that_hides_five_days_is_caught_by_the_laptops_clock(rig):
    """After 120 h both displays are where they were, so the controller cannot know."""
    wire_clocks(rig)
    rig.board.outage_s = 5 * DAY_S
    rig.when(lambda: rig.world.after(60, rig.board.cut_power), phase=Phase.HOLDING)
    rig.start(STUDY + ON_BUS + SERIAL, "clock-24h")
    assert [each.code for each in log_provenance(rig.complete().source).incomplete] == [
        "step-empty"
    ]


def test_run_cannot_be_stopped_long_before_its_time(rig):
    wire_clocks(rig)
    rig.board.speed = 20
    rig.start(STUDY + ON_BUS + SERIAL, "clock-24h").go()
    rig.reach(Phase.HOLDING)
    with pytest.raises(RefusedError):
        rig.run.go()


def test_time_is_carried_past_twelve_days_of_ticks(rig):
    wire_clocks(rig)
    rig.start(STUDY.replace("= 1", "= 14") + ON_BUS + SERIAL, "clock-24h")
    rig.when(rig.board.press_button, once=False, phase=Phase.WAITING)
    times = [record["time_ms"] for record in rig.complete().records("reading")]
    assert times[-1] > 2**30 and times[-1] == pytest.approx(14_000 * DAY_S, abs=100_000)
    assert rig.result().budget.points[0].s < 0.004
