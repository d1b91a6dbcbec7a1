"""Counts are 0.01 mm here, so 4010 mm is logged as 401000."""

import asyncio
import itertools
import os
import select
import struct
import threading

import pytest

from tidecal_protocol.codes import Fault, Phase
from tidecal_sim.instruments import (
    FreeRunningText,
    ModbusServer,
    PolledText,
    Sdi12Sensor,
    Talker,
    nmea_sentence,
)

FIXED = 'channels.reference.source = "fixed"\n'
MODBUS = 'source = "modbus", port = 1, register = 0, type = "int16", unit = "mm"'
SDI12 = 'source = "sdi12", port = 1, unit = "m"'
TEXT = 'source = "text", port = 2, unit = "mm"'
XDR = 'source = "nmea", port = 2, sentence = "XDR", name = "HSIG", unit = "m"'


def job(channel, readings=3, rest=FIXED):
    return f"run.readings = {readings}\nchannels.indication = {{ {channel} }}\n{rest}"


def during_step(rig, values, resting):
    """Gives the values in turn once the step has begun, and then the last one."""
    turns = itertools.chain(values, itertools.repeat(values[-1]))
    return lambda: next(turns) if rig.board.display.phase == Phase.READING else resting


def faults(rig):
    return [record["fault"] for record in rig.records("fault")]


@pytest.mark.parametrize("platform", ["rp2", "esp32"])
def test_modbus_faults_are_logged_and_never_become_readings(make_rig, platform):
    rig = make_rig(platform=platform)
    level = during_step(rig, [4001, 4002, 4003, 9999, -9999, 4006, 4007], 0)
    gauge = ModbusServer(rig.lines[0], lambda: struct.pack(">h", level()))
    rig.when(lambda: setattr(gauge, "mishaps", iter(["silent", "corrupt"])), n=1)
    rig.start(job(MODBUS + ", sentinels = [9999, -9999]"))
    assert rig.complete().values() == [400100, 400600, 400700]
    assert faults(rig) == [Fault.TIMEOUT, Fault.CHECKSUM, Fault.SENTINEL, Fault.SENTINEL]


def test_status_word_that_turns_bad_during_a_reading_voids_it(rig):
    # Each reading is three exchanges: status, value, status.
    statuses = itertools.chain([0, 0, 0x002, 0x002], itertools.repeat(0))
    ModbusServer(
        rig.lines[0],
        lambda: struct.pack(">hH", 4010, next(statuses) if rig.board.display.n else 0x100),
    )
    rig.start(job(MODBUS + ", status_register = 1, status_mask = 0x00FF", readings=2))
    assert (rig.complete().values(), faults(rig)) == ([401000] * 2, [Fault.STATUS] * 2)


def test_scale_offset_and_datum_turn_a_distance_into_a_level(rig):
    rig.lines[0].echo = True
    ModbusServer(rig.lines[0], lambda: struct.pack(">h", 15981))
    rig.start(job(MODBUS + ', scale = 0.5, offset = "-2 cm", datum = "12 m"', readings=1))
    assert rig.complete().values() == [(12_000 - 20) * 100 - 15981 * 50]


def test_dead_instrument_on_a_shared_bus_does_not_starve_the_other(rig):
    asked = []
    ModbusServer(rig.lines[0], lambda: asked.append(rig.world.now) or b"\x0f\xa0", address=2)
    reference = f"channels.reference = {{ {MODBUS}, address = 2 }}"
    rig.start(job(MODBUS + ', timeout = "1.5 s"', rest=reference)).go()
    rig.wait(lambda: len(asked) > 200)
    assert max(b - a for a, b in itertools.pairwise(asked[5:])) < 2
    assert rig.finish().values() == []
    # Every fault is counted, though they are logged together so as not to fill the flash.
    records = rig.records("fault")
    assert sum(each["count"] for each in records) > max(190, 5 * len(records))


def test_slow_sdi12_gauge_does_not_hold_up_the_reference(rig):
    asked = []
    Sdi12Sensor(rig.lines[0], lambda: ["+1", "-2.5", "+4.0105"], announced_s=30, takes_s=22)
    PolledText(rig.lines[1], "?", lambda: asked.append(rig.world.now) or "4000")
    reference = f'channels.reference = {{ {TEXT}, request = "?" }}'
    rig.start(job(SDI12 + ", field = 3", rest=reference))
    assert rig.complete().values() == [401050] * 3
    times = [record["time_ms"] for record in rig.records("reading")]
    # The service request ends the wait after 22 s, not the 30 s that were announced.
    assert 22_000 < times[2] - times[1] < 24_000
    assert max(b - a for a, b in itertools.pairwise(asked)) < 1.7


@pytest.mark.parametrize("command", ["M", "M1", "C", "R0"])
def test_sdi12_retries_through_lost_and_corrupt_replies(rig, command):
    sensor = Sdi12Sensor(rig.lines[0], lambda: ["+4.010"], announced_s=0, takes_s=0)
    mishaps = ["silent"] * 4 + ["", "corrupt", "corrupt"]
    rig.when(lambda: setattr(sensor, "mishaps", iter(mishaps)), n=1)
    rig.start(job(f'{SDI12}, command = "{command}"'))
    assert (rig.complete().values(), faults(rig)) == ([401000] * 3, [])


def test_sdi12_gives_up_after_nine_tries_and_logs_why(rig):
    sensor = Sdi12Sensor(rig.lines[0], lambda: ["+4.010", "+0"], announced_s=0, takes_s=0)
    mishaps = ["silent"] * 9 + [""] + ["corrupt"] * 9
    rig.when(lambda: setattr(sensor, "mishaps", iter(mishaps)), n=1)
    rig.start(job(SDI12 + ", status_field = 2"))
    assert (len(rig.complete().values()), faults(rig)) == (3, [Fault.TIMEOUT, Fault.CHECKSUM])


def test_two_sdi12_sensors_measure_at_once_on_one_wire(rig):
    Sdi12Sensor(rig.lines[0], lambda: ["+4.010"], "0", announced_s=10, takes_s=9)
    Sdi12Sensor(rig.lines[0], lambda: ["+4.000"], "1", announced_s=10, takes_s=9)
    reference = f'channels.reference = {{ {SDI12}, command = "C", address = 1 }}'
    rig.start(job(SDI12 + ', command = "C"', rest=reference))
    assert (rig.complete().values(0), rig.values(1)) == ([401000] * 3, [400000] * 3)
    times = [record["time_ms"] for record in rig.records("reading")]
    assert times[2] - times[1] < 13_000


def test_stale_nmea_line_is_not_a_new_reading(rig):
    heights = ["4.001"] * 3 + ["4.002"] * 4 + ["", "4.003"]
    height = during_step(rig, heights, "3.000")
    FreeRunningText(
        rig.lines[1], lambda: nmea_sentence(f"WIXDR,F,8.1,S,PDOM,D,{height()},M,HSIG"), baud=4800
    )
    rig.start(job(XDR))
    rig.wait(lambda: rig.world.now > 3 + rig.board.starts.count("power"))
    assert rig.complete().values() == [400100, 400200, 400300]
    assert faults(rig) == [Fault.SENTINEL]


@pytest.mark.parametrize("request_key", ["", ', request = "?"'])
def test_counter_field_tells_new_measurements_that_have_equal_values(rig, request_key):
    lines = itertools.count()

    def line():
        count = next(lines)
        return f"LVL;{count};{count // 4};4010"

    PolledText(rig.lines[1], "?", line) if request_key else FreeRunningText(rig.lines[1], line)
    rig.start(
        job(TEXT + ', prefix = "LVL", delimiter = ";", field = 4, new_field = 3' + request_key)
    )
    times = [record["time_ms"] for record in rig.complete().records("reading")]
    assert times[2] - times[1] == pytest.approx(4000, abs=150)


def test_line_cut_by_start_up_or_a_flash_write_never_gives_a_wrong_value(rig):
    """With no checksum, only the framing stands between lost bytes and a wrong number."""
    line = "4010.00," * 11 + "4010.00"
    FreeRunningText(rig.lines[1], lambda: line, period_s=0.103)
    rig.start(job(TEXT + ", field = 7", readings=60))
    assert set(rig.complete().values()) == {401000}
    assert Fault.OVERRUN in faults(rig)


def test_flash_is_written_between_exchanges(rig):
    """A 60-byte reply would overflow the FIFO under any write."""
    PolledText(rig.lines[1], "?", lambda: "0," * 28 + "4000")
    ModbusServer(rig.lines[0], lambda: b"\x0f\xaa")
    reference = f'channels.reference = {{ {TEXT}, request = "?", field = 29 }}'
    rig.start('run.interval = "0.25 s"\n' + job(MODBUS, 40, reference))
    assert (set(rig.complete().values(1)), faults(rig)) == ({400000}, [])


def test_probe_shows_raw_replies_values_and_hints(rig):
    ModbusServer(rig.lines[0], lambda: b"\x0f\xaa")
    FreeRunningText(rig.lines[1], lambda: "level=4000", period_s=0.3)
    gauge, reference = rig.probe(job(MODBUS, rest=f"channels.reference = {{ {TEXT} }}"))
    assert (gauge.value, gauge.raw[:14], gauge.hint) == ("4010 mm", "01 03 02 0f aa", None)
    assert (reference.raw, "`field`" in reference.hint.en) == ("level=4000", True)
    assert "register 0" in rig.probe(job(MODBUS.replace("= 0", "= 40001")))[0].hint.en
    assert "swapping A and B" in rig.probe(job(MODBUS + ", baud = 19200"))[0].hint.en


class Bridge(Talker):
    """Passes the virtual line's bytes to a real terminal and back."""

    def __init__(self, line, terminal):
        super().__init__(line, "9600-8N1")
        line.half_duplex = True
        self._terminal = terminal

    def hear(self, data):
        os.write(self._terminal, data)
        reply = b""
        while select.select([self._terminal], [], [], 0.1 if reply else 10)[0]:
            reply += os.read(self._terminal, 256)
        self.say(reply, 0.004)


@pytest.fixture
def pymodbus_gauge():
    from pymodbus.client import ModbusSerialClient as Client
    from pymodbus.server import ModbusSerialServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    kinds = Client.DATATYPE
    words = [
        *Client.convert_to_registers(4.0105, kinds.FLOAT32),
        *Client.convert_to_registers(4.0105, kinds.FLOAT32, word_order="little"),
        *Client.convert_to_registers(-70_000, kinds.INT32),
        *Client.convert_to_registers(40_105, kinds.UINT16),
    ]
    near, far = os.openpty()
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    async def serve():
        device = SimDevice(7, [SimData(0, values=words, datatype=DataType.REGISTERS)])
        server = ModbusSerialServer(device, port=os.ttyname(far), baudrate=9600)
        await server.serve_forever(background=True)
        return server

    server = asyncio.run_coroutine_threadsafe(serve(), loop).result(20)
    yield near
    asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(20)
    loop.call_soon_threadsafe(loop.stop)
    os.close(near)
    os.close(far)


def test_modbus_against_pymodbus(pymodbus_gauge, rig):
    Bridge(rig.lines[0], pymodbus_gauge)

    def read(keys):
        return rig.probe(job(f'source = "modbus", port = 1, address = 7, {keys}'))[0]

    assert read('register = 0, type = "float32", unit = "m"').value == "4010.5 mm"
    swapped = 'register = 2, type = "float32", byte_order = "CDAB", function = 4, unit = "m"'
    assert read(swapped).value == "4010.5 mm"
    assert read('register = 4, type = "int32", unit = "mm"').value == "-70000 mm"
    assert read('register = 6, type = "uint16", scale = 0.1, unit = "mm"').value == "4010.5 mm"
    assert read('register = 500, type = "int16", unit = "mm"').raw.startswith("07 83 02")
