"""Keeps the controller running through errors and Ctrl-C, and gives way to mpremote."""

from micropython import const

from tidecal_edge import boards, tidy_heap, wire
from tidecal_edge.commands import obey
from tidecal_edge.controller import Controller

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tidecal_edge.boards.base import Board

_BREAK_IN_MS = const(1000)
_MAX_QUICK_FAILURES = const(3)
_QUICK_MS = const(10_000)


def _repl_is_wanted(board: "Board") -> bool:
    """mpremote follows its Ctrl-C with a carriage return, which no frame contains."""
    deadline = board.now() + _BREAK_IN_MS
    while board.now() < deadline:
        if board.usb_read() == 0x0D:
            return True
        board.wait(deadline)
    return False


def _serve(board: "Board", cause: int, detail: str, failures: int) -> None:
    controller = Controller(board, obey)
    if failures < _MAX_QUICK_FAILURES:
        controller.resume(cause, detail)
    else:
        # The run cannot go on. Its log is closed as it stands, so that it can be pulled.
        log = controller.shelf.unfinished()
        if log:
            controller.shelf.file_away(log)
    while True:
        controller.turn()


def run_until_break_in(watchdog: "Any") -> None:
    """Returns to the REPL on Ctrl-C and Enter, or on Ctrl-C twice. After one, the run goes on."""
    try:
        board = boards.detect(watchdog)
        watchdog.feed_by_hand()
        cause, detail = wire.BOOT_WATCHDOG if board.by_watchdog else wire.BOOT_POWER, ""
        failures = 0
        while failures <= _MAX_QUICK_FAILURES:
            started = board.now()
            try:
                _serve(board, cause, detail, failures)
            except KeyboardInterrupt:
                board.release()
                if _repl_is_wanted(board):
                    return
                cause, detail = wire.BOOT_INTERRUPT, ""
            except Exception as error:
                cause, detail = wire.BOOT_ERROR, repr(error)[:100]
                failures = failures + 1 if board.now() - started < _QUICK_MS else 1
                print("tidecal:", detail)
            tidy_heap()
    finally:
        watchdog.feed_by_timer()
