"""Nothing needs to be wired to the board, and nothing should be: its ports send a few bytes."""

import os
import time

from tidecal_edge import boards
from tidecal_edge.log import Log, room_bytes

READING = 0x25


def this_board():
    return boards.detect(globals()["watchdog"])


def test_time_keeps_step_with_the_ticks():
    board, started = this_board(), time.ticks_ms()
    board.wait(board.now() + 300)
    assert 300 <= board.now() <= time.ticks_diff(time.ticks_ms(), started) + 20


def test_watchdog_stays_fed_at_the_repl():
    started = time.ticks_ms()
    time.sleep_ms(9000)
    assert time.ticks_diff(time.ticks_ms(), started) >= 9000


def test_ports_hold_the_line_for_the_break_and_every_character():
    board = this_board()
    line = {"baud": 1200, "bits": 7, "parity": "even", "stop": 1, "invert": True}
    for number in (1, 2):
        line["port"] = number
        port, started = board.open_port(line), time.ticks_us()
        port.send(b"0M!", wake=True)
        # 15 ms of break, 8.33 ms of marking, and three characters of 8.33 ms.
        assert 48_300 <= time.ticks_diff(time.ticks_us(), started) < 75_000
    board.release()


def test_inputs_rest_without_edges():
    board = this_board()
    timing = board.open_timing(True)
    time.sleep_ms(100)
    assert timing.take() is None and board.button.take() is None
    board.release()


def test_log_comes_back_from_flash():
    with open("/board-test", "wb"):
        pass
    try:
        log = Log("/board-test", this_board().feed)
        for index in range(20):
            log.append(READING, index, index + 1, 0, [index, -index])
            log.commit()
        found = [fields[3] for _, _, fields in Log("/board-test", lambda: None).records()]
        assert found == [[index, -index] for index in range(20)]
        assert room_bytes() > 0
    finally:
        os.remove("/board-test")
