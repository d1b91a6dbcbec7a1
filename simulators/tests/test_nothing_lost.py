import itertools
import math
import random
import struct
import subprocess
import sys

import pytest

from tidecal.controller.firmware import firmware_files
from tidecal.controller.link import Link
from tidecal.controller.logs import board_logs
from tidecal.messages import TidecalError
from tidecal.readings.from_log import log_provenance, recording_from_log
from tidecal_protocol.codes import Boot, End, Phase
from tidecal_sim.instruments import ModbusServer

GAUGE = 'source = "modbus", port = 1, register = 0, type = "int32", scale = 0.1, unit = "mm"'
COUNTED = f'channels.indication = {{ {GAUGE} }}\nchannels.reference.source = "fixed"\n'
SAMPLED = f"""
channels.indication = {{ {GAUGE} }}
channels.reference = {{ {GAUGE}, address = 2 }}
"""
TYPED = 'channels.indication.source = "operator"\nchannels.reference.source = "fixed"\n'


def counting_gauge(rig):
    """Never gives a value twice. Returns the list of what it has given, and when."""
    given = []

    def registers():
        given.append((40_000 + len(given), rig.world.now))
        return struct.pack(">i", given[-1][0])

    ModbusServer(rig.lines[0], registers)
    return given


def cut_at_random_writes(rig, cuts, most_writes):
    chance, times = random.Random(cuts), []

    def arm():
        times.append(rig.world.now - rig.board.outage_s)
        if len(times) <= cuts:
            rig.board.cut_power_at_write(chance.randint(1, most_writes))

    rig.board.on_power_up = arm
    rig.board.call(arm)
    return times


def test_every_acknowledged_reading_survives_cuts_at_random_block_writes(rig, request):
    cuts = 1000 if request.config.getoption("--soak") else 30
    given, acknowledged = counting_gauge(rig), {}

    def note():
        shown = rig.board.display
        # A reading that is first shown after a reboot was not the last that the gauge gave.
        if shown.phase == Phase.READING and shown.n and rig.world.now - given[-1][1] < 0.5:
            acknowledged.setdefault((shown.step, shown.n), given[-1][0] * 10)

    rig.when(note, once=False)
    run = rig.start(f"run = {{ points = {[4000] * 100}, readings = 40 }}\n" + COUNTED)
    rig.when(rig.board.press_button, once=False, phase=Phase.WAITING)
    times = cut_at_random_writes(rig, cuts, 45)
    rig.board.call(rig.board.press_button)
    rig.wait(lambda: len(times) > cuts, patience_s=60 + 2 * cuts)
    run.refresh()
    logged = {}
    for step, records in itertools.groupby(rig.finish().records("reading"), lambda r: r["step"]):
        logged |= {(step, n): record["values"][0] for n, record in enumerate(records, 1)}
    assert len(acknowledged) > cuts and acknowledged.items() <= logged.items()
    assert len(set(logged.values())) == len(logged)
    assert {each.code for each in log_provenance(rig.source).warnings} == {
        "run-resumed",
        "run-stopped",
    }


def test_power_cuts_cost_continuous_sampling_under_ten_seconds_each(rig, request):
    cuts, given = 200 if request.config.getoption("--soak") else 10, counting_gauge(rig)
    ModbusServer(rig.lines[0], lambda: struct.pack(">i", 39_000), address=2)
    rig.board.speed = 1
    rig.start('run = { duration = "20 h", average = "7 s" }' + SAMPLED, "in-situ")
    times = cut_at_random_writes(rig, cuts, 120)

    def hurry():
        rig.board.speed = math.inf if len(times) <= cuts else 1

    rig.when(hurry, once=False)
    rig.board.call(hurry)
    rig.wait(lambda: len(times) > cuts, patience_s=60 + 4 * cuts)
    recording = recording_from_log(rig.finish().source)
    logged = {round(level * 10) for level in recording.series["indication"].level_mm}
    lost = [time for value, time in given[:-2] if value not in logged]
    assert lost and all(any(0 <= cut - time < 10 for cut in times[1:]) for time in lost)
    # The host's sums agree with the controller's, so it resumed with the same statistics.
    assert [each.code for each in recording.provenance.warnings] == ["run-resumed"]
    assert recording.undated


@pytest.mark.parametrize("write", [1, 40, 90])
def test_cut_while_starting_and_while_finishing_leaves_one_whole_log(rig, write):
    counting_gauge(rig)
    armed = []

    def cut_on_start(data):
        if b"\xc0\x01\x44" in data and not armed:
            armed.append(rig.board.cut_power_at_write(write))

    rig.board.on_host_bytes = cut_on_start
    rig.start("run.readings = 30\n" + COUNTED).go()
    rig.reach(Phase.REVIEW)
    rig.board.call(lambda: rig.board.cut_power_at_write(1 + write % 3))
    result = rig.finish().result()
    assert (result.budget.points[0].n, result.provenance.incomplete) == (30, ())
    assert (len(board_logs(rig.link)), len(rig.board.starts)) == (1, 3)


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        (lambda board: board.cut_power(), Boot.POWER),
        (lambda board: board.hang(), Boot.WATCHDOG),
        (lambda board: board.type_key(b"\x03"), Boot.INTERRUPT),
    ],
)
def test_run_resumes_by_itself_with_the_same_statistics(rig, mishap, cause):
    levels = [40100, 40100, 40110, 40100, 40100, 40090, 40100, 40100, 40100, 40100, 0]
    ModbusServer(rig.lines[0], lambda: struct.pack(">i", levels[rig.board.display.n]))
    rig.when(lambda: mishap(rig.board), n=4)
    rig.start(COUNTED).go()
    status = rig.reach(Phase.REVIEW)
    assert (status.n, status.mean, float(status.s)) == (10, 10, pytest.approx(0.4714))
    assert [record["cause"] for record in rig.finish().records("boot")] == [Boot.START, cause]
    # Nothing is dated until a host sets the clock again; the whole boot is dated from then.
    times = [row.time.timestamp() for row in rig.result().readings.rows]
    assert times == sorted(times) and times[-1] == pytest.approx(rig.clock(), abs=30)


def test_readings_of_a_boot_that_no_host_saw_have_no_time(rig):
    counting_gauge(rig)
    rig.when(rig.board.cut_power, n=3)
    rig.when(rig.board.cut_power, n=6)
    rig.start(COUNTED)
    rows = rig.complete().result().readings.rows
    assert [row.time is None for row in rows] == [False] * 3 + [True] * 3 + [False] * 4


def mpremote(port, *arguments):
    command = [sys.executable, "-m", "mpremote", "connect", port, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=100).stdout


def test_mpremote_breaks_in_and_the_run_resumes_when_the_repl_lease_ends(rig):
    run = rig.start(TYPED)
    run.go()
    run.refresh()
    run.enter("4010")
    rig.link.close()
    assert f"{run.name}.run" in mpremote(rig.board.port, "ls", "logs")
    left = rig.board.call(lambda: rig.world.now)
    rig.board.attended = {Phase.READING}
    rig.wait(lambda: rig.board.display.n == 1)
    assert rig.board.starts == ["power", "raw", "watchdog"]
    assert 290 < rig.world.now - left < 320


def test_any_command_resumes_a_run_that_mpremote_interrupted(rig):
    run = rig.start(TYPED)
    rig.link.close()
    mpremote(rig.board.port, "exec", "pass")
    with Link(rig.board.port) as link:
        assert link.identity["run"] == run.name
    assert rig.board.starts == ["power", "raw", "soft"]


def test_watchdog_never_bites_at_the_repl_without_a_run(rig):
    rig.connect().close()
    mpremote(rig.board.port, "exec", "pass")
    rig.board.attended = set()
    rig.wait(lambda: rig.world.now > 1000)
    assert rig.board.starts == ["power", "raw"]


def test_plan_that_will_not_fit_is_refused_at_the_start(rig):
    with pytest.raises(TidecalError, match=r"needs about .* KiB of flash.*pull --erase"):
        rig.start('run.duration = "100 h"' + SAMPLED, "in-situ")
    assert board_logs(rig.link) == []


@pytest.mark.parametrize("reserve", [4, -40], ids=["foreseen", "by-surprise"])
def test_full_flash_ends_the_run_cleanly(make_rig, reserve, monkeypatch):
    files = dict(firmware_files(compiled=True))
    # With a reserve below zero, the firmware learns of the full flash only from a failed write.
    source = firmware_files(compiled=False)["lib/tidecal_edge/log.py"]
    assert b"_RESERVE_BLOCKS = const(4)" in source and source.count(b"wire.") == 3
    source = source.replace(b"BLOCKS = const(4)", b"BLOCKS = const(%d)" % reserve)
    source = source.replace(b"wire.MAX_BODY_BYTES", b"1024").replace(b"wire.END", b"0x30")
    rig = make_rig(files | {"lib/tidecal_edge/log.py": source}, flash_bytes=50 * 4096)
    chance, began = random.Random(1), []
    for address in (1, 2):
        ModbusServer(rig.lines[0], lambda: struct.pack(">i", chance.randrange(10**8)), address)
    monkeypatch.setattr("tidecal.controller.field_run.bytes_needed", lambda _: 0)
    rig.when(lambda: began.append(True), phase=Phase.SAMPLING)
    rig.start('run = { duration = "20 h", interval = "0.25 s" }' + SAMPLED, "in-situ")
    rig.wait(lambda: began and rig.board.display.phase == Phase.IDLE)
    recording = recording_from_log(rig.finish().source)
    assert len(recording.series["indication"].level_mm) > 500
    assert rig.records("end")[0]["cause"] == End.FLASH_FULL
    assert [each.code for each in recording.provenance.warnings] == ["flash-full"]
