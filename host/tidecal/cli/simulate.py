"""tidecal simulate"""

import math
import sys
import time
from collections.abc import Callable
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from tidecal.cli.output import tell
from tidecal.simulation import VirtualBoard, interpreter_note, virtual_controller


class Board(StrEnum):
    PICO = "pico"
    ESP32 = "esp32"


def _toggle_instruments(board: VirtualBoard, port: int) -> None:
    for instrument in board.lines[port - 1].instruments:
        instrument.dead = not instrument.dead


def _mishaps(board: VirtualBoard) -> dict[str, tuple[str, Callable[[], object]]]:
    return {
        "button": ("press the controller's button", board.press_button),
        "pulse": ("give an edge on the timing input", board.pulse),
        "power": ("cut the power for a second", board.cut_power),
        "tear": ("cut the power in the next flash write", partial(board.cut_power_at_write, 2)),
        "hang": ("hang the firmware until the watchdog bites", board.hang),
        "ctrl-c": ("send a stray Ctrl-C", partial(board.type_key, b"\x03")),
        "port1": ("unplug port 1, or plug it back", partial(_toggle_instruments, board, 1)),
        "port2": ("unplug port 2, or plug it back", partial(_toggle_instruments, board, 2)),
    }


def _serve(board: VirtualBoard) -> None:
    mishaps = _mishaps(board)
    menu = "\n".join(f"  {word:<8}{what}" for word, (what, _) in mishaps.items())
    tell(f"Use it with --port {board.port}. Ctrl-C ends it. Type here to:\n{menu}")
    for line in sys.stdin:
        if line.strip() in mishaps:
            board.call(mishaps[line.strip()][1])
        else:
            tell(menu)
    while True:
        time.sleep(1)
        board.call(lambda: None)


def simulate(
    board: Annotated[Board, typer.Option(help="Which profile.")] = Board.PICO,
    blank: Annotated[bool, typer.Option("--blank", help="MicroPython only, to flash.")] = False,
    speed: Annotated[
        float | None,
        typer.Option(
            min=0.1,
            help="Virtual seconds to a real one; as many as possible by default. "
            "While the controller waits for a person, time runs at its own pace.",
        ),
    ] = None,
    ppm: Annotated[float, typer.Option(min=-1000, max=1000, help="The crystal's error.")] = 0.0,
    fault_rate: Annotated[
        float, typer.Option(min=0, max=1, help="The share of replies that are lost or corrupt.")
    ] = 0.0,
    flash_kib: Annotated[int, typer.Option(min=128, max=16384, help="Size of the flash.")] = 1408,
    keep: Annotated[
        Path | None, typer.Option(metavar="DIR", file_okay=False, help="Keep the flash here.")
    ] = None,
    socket: Annotated[
        bool, typer.Option("--socket", help="A loopback socket, as on Windows, not a terminal.")
    ] = False,
) -> None:
    """Offer a virtual controller, wired as `tidecal new` describes. Prints its port."""
    with virtual_controller(
        flashed=not blank,
        fault_rate=fault_rate,
        platform="rp2" if board == Board.PICO else "esp32",
        speed=speed or math.inf,
        ppm=ppm,
        flash_bytes=flash_kib // 4 * 4096,
        folder=keep,
        socket=socket or sys.platform == "win32",
    ) as virtual:
        print(virtual.port, flush=True)
        tell(interpreter_note(virtual).en)
        try:
            _serve(virtual)
        except KeyboardInterrupt:
            return
