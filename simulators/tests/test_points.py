"""The operator's side of a run of points."""

import itertools
import struct
from decimal import Decimal

import pytest

from tidecal.controller.field_run import attach_run
from tidecal.controller.link import RefusedError
from tidecal.messages import TidecalError
from tidecal_protocol.codes import Phase
from tidecal_sim.instruments import ModbusServer, PolledText

TYPED = """
run = { points = [1000, 2000], readings = 3 }
parameters.mpe = "5 mm"
channels.indication.source = "operator"
channels.reference.source = "fixed"
"""
WIRED = """
channels.indication = { source = "modbus", port = 1, register = 0, type = "int16", unit = "mm" }
channels.reference = { source = "text", port = 2, request = "?", unit = "mm" }
"""


def take(run, *values):
    run.refresh()
    if run.status.phase == Phase.WAITING:
        run.go()
    for value in values:
        run.refresh()
        run.enter(str(value))
    return run.refresh()[-1]


def test_running_figures_and_limit_follow_each_entry(rig):
    run = rig.start(TYPED)
    status = take(run, 1001, "１００５")
    assert (status.n, status.mean, status.maximum - status.minimum) == (2, 3, 4)
    assert (status.s, run.limit(status)) == (round(Decimal(8).sqrt(), 5), 5)


def test_struck_reading_is_replaced_and_stays_on_the_record(rig):
    run = rig.start(TYPED)
    take(run, 1001, 1090)
    run.strike(2, "=typed wrongly 录入错误")
    assert (take(run).n, run.status.maximum) == (1, 1)
    take(run, 1002, 1003)
    take(run, 2001, 2050, 2003)
    run.strike(6, "a boat")
    budget = rig.finish().result().budget
    assert [(point.n, point.error) for point in budget.points] == [(3, 2.0), (2, 2.0)]
    assert [each.struck for each in budget.struck] == ["=typed wrongly 录入错误", "a boat"]
    pooled = rig.records("pooled")[-1]
    assert (pooled["dof"], pooled["within_numerator"]) == (3, 200**2)


def test_retaken_point_counts_only_its_new_readings(rig):
    run = rig.start(TYPED)
    take(run, 1011, 1012, 1013)
    take(run, 2001, 2002, 2003)
    assert run.provisional().budget.verdict == "fail"
    run.retake(0, "the tank leaked")
    assert take(run, 1001, 1002, 1003).phase == Phase.REVIEW
    result = rig.finish().result()
    assert (result.budget.verdict, len(result.budget.struck)) == ("pass", 3)
    assert result.provenance.incomplete == ()


def test_mistakes_at_the_prompt_change_nothing(rig):
    run = rig.start(TYPED)
    stale = run.status
    take(run, 1001)
    for action, message in [
        (lambda: run.enter("10O1"), "not understood"),
        (lambda: run.enter("1,001"), "not understood"),
        (lambda: run.enter("1001.001"), "more digits"),
        (lambda: run.enter("1e9"), "range"),
        (lambda: run.strike(1, " "), "reason is needed"),
        (lambda: run.strike(1, "长" * 61), "too long"),
        (lambda: run.strike(7, "why"), "no such reading"),
        (lambda: run.retake(1, "not taken yet"), "not possible"),
        (lambda: run.go(stale), "not possible"),
    ]:
        with pytest.raises(TidecalError, match=message):
            action()
    run.strike(1, "长" * 60)
    assert rig.finish().values() == [100100]


def test_run_stopped_early_is_incomplete(rig):
    take(rig.start(TYPED), 1001, 1002)
    assert [each.code for each in rig.finish().result().provenance.incomplete] == ["run-stopped"]


def test_readings_wait_for_a_steady_reference(rig):
    began = []
    rig.when(lambda: began.append(rig.world.now), phase=Phase.SETTLING)

    def level():
        since = rig.world.now - began[0] if began else 0
        # Fills for 20 s; a wave disturbs it after 35 s.
        return 4000 - max(0, 20 - since) * 5 + 8 * (35 < since < 37)

    ModbusServer(rig.lines[0], lambda: struct.pack(">h", round(level()) + 10))
    PolledText(rig.lines[1], "?", lambda: f"{level():.2f}")
    rig.start('run = { steady_band = "0.5 mm", steady_time = "10 s" }' + WIRED)
    assert rig.complete().values(1) == [pytest.approx(400000, abs=50)] * 10
    start_ms = rig.records("step")[0]["time_ms"]
    times = [(record["time_ms"] - start_ms) / 1000 for record in rig.records("reading")]
    assert 30 <= times[0] < 33 and not any(36 < time < 47 for time in times)


def test_button_alone_takes_rising_and_falling_passes_and_ends_the_run(rig):
    points = [1000, 2000, 2000, 1000]
    errors = [1, 1, 4, 4]
    ModbusServer(
        rig.lines[0],
        lambda: struct.pack(">h", points[rig.board.display.step] + errors[rig.board.display.step]),
    )
    PolledText(rig.lines[1], "?", lambda: str(points[rig.board.display.step]))
    rig.start(
        'run = { points = [1000, 2000], readings = 2, passes = ["rising", "falling"] }' + WIRED
    )
    # A long press, whose release bounces too.
    for phase in (Phase.WAITING, Phase.REVIEW):
        rig.when(lambda: rig.world.after(0.3, rig.board.press_button), once=False, phase=phase)
    rig.board.call(lambda: rig.board.press_button(0.9))
    rig.reach(Phase.IDLE)
    result = rig.finish().result()
    found = {(point.point, point.direction): point.error for point in result.budget.points}
    assert found == {(p, d): e for p in (1000, 2000) for d, e in [("rising", 1), ("falling", 4)]}
    assert result.provenance.incomplete == ()


def test_led_blinks_slowly_while_waiting_and_thrice_for_a_fault(rig):
    rig.board.attended = set()
    rig.board.switch("faithful")
    rig.start(TYPED)

    def flashes_s():
        since = rig.board.call(lambda: rig.world.now) + 2.5
        rig.wait(lambda: rig.board.led[-1][0] > since + 4.5)
        pairs = itertools.pairwise(rig.board.call(lambda: rig.board.led[-14:]))
        return {(on, round((b - a) * 8) / 8) for (a, on), (b, _) in pairs if a > since}

    assert flashes_s() == {(1, 0.5), (0, 0.5)}
    rig.finish().start(WIRED)
    assert flashes_s() == {(1, 0.125), (0, 0.125), (0, 1.375)}


def test_command_repeated_after_a_lost_reply_acts_once_even_across_a_reset(rig):
    run = rig.start(TYPED)
    take(run)
    ack = b"\xc0\x01\x60"

    def lose_the_reply_and_the_power(data):
        if data.startswith(ack) and len(rig.board.starts) == 1:
            rig.board.cut_power()
            return b"Traceback (most recent call last):\r\n"
        return data

    rig.board.to_host = lose_the_reply_and_the_power
    run.enter("1001")
    assert (rig.board.starts, run.refresh()[-1].n) == (["power", "power"], 1)


def test_second_run_is_refused_and_attaching_restarts_nothing(rig):
    run = rig.start(TYPED)
    take(run, 1001)
    with pytest.raises(TidecalError, match="middle of run"):
        rig.start(TYPED)
    with pytest.raises(RefusedError):
        rig.link.ask("do_erase", run=run.name, sha256=b"")
    again = attach_run(rig.link)
    assert (again.name, again.status.n, again.job.text) == (run.name, 1, run.job.text)
    assert rig.board.starts == ["power"]


def test_host_that_stops_reading_costs_the_run_one_slow_write(rig):
    ModbusServer(rig.lines[0], lambda: b"\x0f\xaa")
    PolledText(rig.lines[1], "?", lambda: "4000")
    rig.when(lambda: rig.board.switch("usb_stuck"), n=2)
    rig.when(lambda: rig.board.switch("usb_stuck", False), phase=Phase.REVIEW)
    rig.start('run = { interval = "0.25 s", readings = 20 }' + WIRED)
    times = [record["time_ms"] for record in rig.complete().records("reading")]
    assert sum(b - a > 400 for a, b in itertools.pairwise(times)) == 1
