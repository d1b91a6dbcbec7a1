"""The instruments of each built-in procedure, replaying its published readings.

The bench reads the setup as it passes down the cable, as an assistant would read the job sheet,
and wires up what `tidecal new` describes for that procedure.
"""

import csv
import json
import random
import struct
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from tidecal_edge import frames, wire
from tidecal_sim import sea
from tidecal_sim.board import Display, VirtualBoard
from tidecal_sim.instruments import (
    FreeRunningText,
    ModbusServer,
    PolledText,
    Sdi12Sensor,
    Talker,
    nmea_sentence,
)

RADAR_DATUM_MM = 12_000
IN_SITU_FAULTS = {"offset_mm": 4.0, "scale_error": 0.002, "lag_s": 20.0}
_STOPWATCH_ROLLOVER_S = 36_000
_DAY_S = 86_400
_WAVE_NAMES = {
    "wave-height": "D,{},M,HSIG",
    "wave-period": "F,{},S,PDOM",
    "wave-frequency": "F,{},H,FPEAK",
}


def published_rows(examples: Path, procedure: str) -> list[list[str]]:
    file = min(examples.glob(f"{procedure}*.csv"))
    return list(csv.reader(file.read_text("utf-8").splitlines()))[1:]


def published_reading(rows: list[list[str]], point: Decimal, n: int) -> tuple[Decimal, Decimal]:
    """Reference and indication. Away from a published point, the nearest one's are moved there."""
    nearest = min((Decimal(row[0]) for row in rows), key=lambda each: abs(each - point))
    repeats = [row for row in rows if Decimal(row[0]) == nearest]
    _, reference, indication = (
        Decimal(cell) + point - nearest for cell in repeats[n % len(repeats)]
    )
    return reference, indication


def _seconds(text: str) -> int:
    hours, minutes, seconds = map(int, text.split(":"))
    return 3600 * hours + 60 * minutes + seconds


class Bench:
    def __init__(self, board: VirtualBoard, examples: Path, fault_rate: float = 0.0) -> None:
        self._board, self._examples, self._fault_rate = board, examples, fault_rate
        self._random = random.Random(1)
        self._cable = self._staged = b""
        self._plan: dict[str, Any] = {}
        self._points: list[Decimal] = []
        self._rows: list[list[str]] = []
        board.on_host_bytes = self._overhear

    def _overhear(self, data: bytes) -> None:
        *pieces, rest = (self._cable + data).split(frames.DELIMITER)
        self._cable = rest[-512:]
        for kind, _, fields in filter(None, map(frames.decode, pieces)):
            if kind == wire.DO_STAGE:
                self._staged = self._staged[: fields[0]] + fields[1]
            elif kind in (wire.DO_START, wire.DO_PROBE) and self._staged.count(b"\n") == 1:
                self._plan, notes = map(json.loads, self._staged.split(b"\n"))
                self._points = [Decimal(step["point"]) for step in notes["steps"]]
                self._staged = b""
                self._wire_up(notes["name"])

    def _wire_up(self, procedure: str) -> None:
        self._board.on_display = lambda _: None
        for line in self._board.lines:
            line.instruments.clear()
            line.half_duplex = line.echo = False
        setups: dict[str, Callable[[], list[Talker]]] = {
            "radar-level": self._radar,
            "level-standard": self._level_standard,
            "clock-24h": self._clock,
            "in-situ": self._in_situ,
            **dict.fromkeys(_WAVE_NAMES, lambda: self._buoy(_WAVE_NAMES[procedure])),
        }
        if procedure not in setups:
            return
        if procedure != "in-situ":
            self._rows = published_rows(self._examples, procedure)
        for talker in setups[procedure]():
            talker.mishaps = self._mishaps(talker)

    def _mishaps(self, talker: Talker) -> Iterator[str]:
        # Plain text has no checksum that could show damage, so it only falls silent.
        kinds = ("silent",) if isinstance(talker, PolledText) else ("silent", "corrupt")
        while True:
            yield self._random.choice(kinds) if self._random.random() < self._fault_rate else ""

    def _reading(self) -> tuple[Decimal, Decimal]:
        shown = self._board.display
        n = shown.n if shown.phase in (wire.PHASE_SETTLING, wire.PHASE_READING) else 0
        return published_reading(self._rows, self._points[shown.step], n)

    def _radar_gauge(self, level_mm: Callable[[], float | Decimal]) -> Talker:
        def distance() -> bytes:
            return struct.pack(">f", (RADAR_DATUM_MM - level_mm()) / 1000)

        return ModbusServer(self._board.lines[0], distance)

    def _radar(self) -> list[Talker]:
        return [
            self._radar_gauge(lambda: self._reading()[1]),
            PolledText(self._board.lines[1], "R\r\n", lambda: f"{self._reading()[0]:.2f},mm"),
        ]

    def _level_standard(self) -> list[Talker]:
        return [Sdi12Sensor(self._board.lines[0], lambda: [f"{self._reading()[1] / 1000:+.4f}"])]

    def _buoy(self, group: str) -> list[Talker]:
        sent, line = 0, ""

        def sentence() -> str:
            nonlocal sent, line
            # A measurement takes three seconds, and the last line is repeated meanwhile.
            if sent % 3 == 0:
                heading = 200 + sent // 3 * 7 % 40
                line = nmea_sentence(f"WIXDR,{group.format(self._reading()[1])},A,{heading},D,WDIR")
            sent += 1
            return line

        return [FreeRunningText(self._board.lines[1], sentence, baud=4800)]

    def _clock(self) -> list[Talker]:
        board, world = self._board, self._board.world
        started_step, origin, watch, clock, rate = -1, world.now, 0, 0, 1.0

        def begin_run(shown: Display) -> None:
            nonlocal started_step, origin, watch, clock, rate
            if shown.phase == wire.PHASE_WAITING:
                started_step = -1
            elif shown.phase == wire.PHASE_READING and shown.step != started_step:
                watch, watch_stop, clock, clock_stop = map(
                    _seconds, self._rows[shown.step % len(self._rows)][:4]
                )
                length = watch_stop - watch + 2 * _STOPWATCH_ROLLOVER_S
                rate = (clock_stop - clock + _DAY_S) / length
                started_step, origin = shown.step, world.now + 0.495
                if self._plan["operator_stops"]:
                    board.attended = board.attended - {wire.PHASE_ARMED}
                    world.at(origin + length - 0.5, board.press_button)

        def stopwatch() -> str:
            hundredths = int((watch + world.now - origin) % _STOPWATCH_ROLLOVER_S * 100)
            minutes, hundredths = divmod(hundredths, 6000)
            return f"{minutes // 60}:{minutes % 60:02d}:{hundredths / 100:05.2f}"

        def gauge() -> bytes:
            seconds = int(clock + 0.5 + (world.now - origin) * rate) % _DAY_S
            return bytes(32) + struct.pack(
                ">HHH", seconds // 3600, seconds // 60 % 60, seconds % 60
            )

        board.on_display = begin_run
        return [ModbusServer(board.lines[0], gauge), PolledText(board.lines[1], "T\r\n", stopwatch)]

    def _in_situ(self) -> list[Talker]:
        world = self._board.world
        gauge = sea.Sensor(1, waves_mm=12, wander_mm=1.0, **IN_SITU_FAULTS)
        reference = sea.Sensor(2, waves_mm=3, wander_mm=0.5)
        return [
            self._radar_gauge(lambda: gauge.level_mm(world.now)),
            PolledText(
                self._board.lines[1], "R\r\n", lambda: f"{reference.level_mm(world.now):.1f},mm"
            ),
        ]
