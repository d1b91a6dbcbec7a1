"""The hardware layer: one base class, and a profile of pins for each board."""

import sys

from tidecal_edge import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tidecal_edge.boards.base import Board


def detect(watchdog: "Any") -> "Board":
    """The profile in a module `tidecal_board` if there is one, or else the built-in one."""
    try:
        module = __import__("tidecal_board")
    except ImportError:
        module = load("boards." + sys.platform)
    board: Board = module.Profile(watchdog)
    return board
