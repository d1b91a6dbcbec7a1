import micropython

from tidecal_edge import frames
from tidecal_edge.drivers import modbus
from tidecal_edge.sums import Sums, describe

READING = 0x25


def test_adding_readings_allocates_nothing_and_is_exact():
    run = [(index * 7919 % 201 - 100) * (100_000 if index % 9 else 3) for index in range(500)]
    sums = Sums()
    micropython.heap_lock()
    try:
        for index in range(500):
            sums.add(run[index])
    finally:
        micropython.heap_unlock()
    assert sums.totals() == (500, sum(run), sum(x * x for x in run), min(run), max(run))


def test_published_radar_readings_give_the_published_s():
    sums = Sums()
    for error_mm in (10, 10, 11, 10, 10, 9, 10, 10, 10, 10):
        sums.add(100 * error_mm)
    assert describe(sums.totals()) == (10, 1_000_000, 47_140, 900, 1100)


def test_frame_is_the_golden_one():
    frame = frames.encode(READING, 43, (9000, 1, 0, [401000, 400000]))
    assert frame.hex() == "c001252ba846010002d0f93080ea30c9d0f417c0"
    assert frames.decode(frame[1:-1]) == (READING, 43, [9000, 1, 0, [401000, 400000]])


def test_float32_needs_no_float():
    numerator, denominator = modbus.decode(b"\x00\x00\xc1\x48", "float32", "CDAB")
    assert 2 * numerator == -25 * denominator
