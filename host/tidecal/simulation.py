"""A virtual controller on its bench. This is the one module that reaches tidecal_sim."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from tidecal.controller.firmware import firmware_files
from tidecal.messages import Text
from tidecal_sim.bench import Bench, published_reading, published_rows
from tidecal_sim.board import VirtualBoard
from tidecal_sim.interpreter import micropython_command

__all__ = ["VirtualBoard", "interpreter_note", "published_entry", "virtual_controller"]

_EXAMPLES = Path(__file__).parent / "procedures" / "examples"


@contextmanager
def virtual_controller(
    *, flashed: bool = True, fault_rate: float = 0.0, micropython: bool = True, **options: Any
) -> Iterator[VirtualBoard]:
    """`options` are those of VirtualBoard, such as `speed`. Its `port` is what a Link opens."""
    micropython = micropython and micropython_command() is not None
    files = firmware_files(compiled=micropython) if flashed else {}
    board = VirtualBoard(files, micropython=micropython, **options)
    Bench(board, _EXAMPLES, fault_rate)
    with board:
        yield board


def interpreter_note(board: VirtualBoard) -> Text:
    if board.micropython:
        return Text(
            "The firmware runs on MicroPython (Unix port).", "固件运行于 MicroPython（Unix 版）。"
        )
    return Text(
        "No MicroPython was found, so the same firmware runs under CPython. On Linux and macOS, "
        "the `sim` extra installs MicroPython.",
        "未找到 MicroPython，同一固件改由 CPython 运行。在 Linux 和 macOS 上，可用 sim 选项安装 MicroPython。",
    )


def published_entry(procedure: str, point: Decimal, n: int, channel: str) -> str:
    """What the operator of the worked example read on that channel."""
    reference, indication = published_reading(published_rows(_EXAMPLES, procedure), point, n)
    return f"{indication if channel == 'indication' else reference:f}"
