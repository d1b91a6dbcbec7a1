"""Instruments on a serial line. They share no code with the firmware's drivers."""

import struct
from collections.abc import Callable, Iterator, Sequence
from functools import reduce

from tidecal_sim.world import Line


def _crc16(data: bytes, start: int) -> int:
    def step(crc: int, bit: int) -> int:
        return (crc >> 1) ^ (0xA001 * ((crc ^ bit) & 1))

    return reduce(step, (byte >> place & 1 for byte in data for place in range(8)), start)


class Talker:
    def __init__(self, line: Line, line_format: str) -> None:
        self.line = line
        self.line_format = line_format
        # What goes wrong with each of the next messages: "", "silent" or "corrupt".
        self.mishaps: Iterator[str] = iter(())
        self.dead = False
        line.instruments.append(self)

    def say(self, data: bytes, delay_s: float = 0.0) -> None:
        mishap = next(self.mishaps, "")
        if mishap == "corrupt":
            place = len(data) // 2
            data = data[:place] + bytes([data[place] ^ 0x01]) + data[place + 1 :]
        if mishap != "silent" and not self.dead:
            self.line.world.after(delay_s, lambda: self.line.send(data, self.line_format))

    def hear(self, data: bytes) -> None:
        pass

    def hear_break(self, length_s: float) -> None:
        pass


class ModbusServer(Talker):
    """`registers` gives the bytes of all its registers, from number 0."""

    def __init__(self, line: Line, registers: Callable[[], bytes], address: int = 1) -> None:
        super().__init__(line, "9600-8N1")
        line.half_duplex = True
        self._registers, self._address = registers, address

    def hear(self, data: bytes) -> None:
        if len(data) != 8 or data[0] != self._address or _crc16(data, 0xFFFF):
            return
        function, first, count = struct.unpack(">BHH", data[1:6])
        words = self._registers()[2 * first : 2 * (first + count)]
        if function in (3, 4) and len(words) == 2 * count:
            reply = bytes([self._address, function, len(words)]) + words
        else:
            reply = bytes([self._address, function | 0x80, 2])
        self.say(reply + struct.pack("<H", _crc16(reply, 0xFFFF)), 0.005)


class Sdi12Sensor(Talker):
    """Sleeps unless a long enough break wakes it. `measure` gives values such as "+1.25"."""

    def __init__(
        self,
        line: Line,
        measure: Callable[[], Sequence[str]],
        address: str = "0",
        announced_s: int = 2,
        takes_s: float = 0.6,
    ) -> None:
        super().__init__(line, "1200-7E1-inverted")
        line.half_duplex = line.echo = True
        self._measure, self._address = measure, address
        self._announced_s, self._takes_s = announced_s, takes_s
        self._awake = (0.0, 0.0)
        self._values: Sequence[str] = ()
        self._ready_at = 0.0
        self._with_crc = False

    def hear_break(self, length_s: float) -> None:
        if length_s >= 0.012:
            now = self.line.world.now - length_s / 9
            self._awake = now + 0.00833, now + 0.1

    def hear(self, data: bytes) -> None:
        world, text = self.line.world, data.decode("ascii", "replace")
        began = world.now - len(data) / 120
        if (
            not self._awake[0] <= began <= self._awake[1]
            or text[0] + text[-1] != self._address + "!"
        ):
            return
        kind, rest = text[1], text[2:-1]
        if kind in "MCR":
            self._with_crc, self._values = rest.startswith("C"), self._measure()
            self._ready_at = world.now + (self._takes_s if kind != "R" else 0)
        if kind in "MC":
            self._answer(f"{self._announced_s:03d}{len(self._values):0{1 + (kind == 'C')}d}")
            if kind == "M" and self._announced_s:
                world.at(self._ready_at, lambda: self._answer(""))
        elif kind in "DR":
            # Two values to a page, so that a third needs aD1!.
            page = self._values[2 * int(rest[-1]) :][:2] if kind == "D" else self._values
            self._answer("".join(page) if world.now >= self._ready_at else "", self._with_crc)

    def _answer(self, text: str, with_crc: bool = False) -> None:
        data = (self._address + text).encode()
        if with_crc:
            crc = _crc16(data, 0)
            data += bytes(0x40 | crc >> shift & 0x3F for shift in (12, 6, 0))
        self.say(data + b"\r\n", 0.009)
        now = self.line.world.now
        self._awake = now, now + 0.109 + (len(data) + 2) / 120


class PolledText(Talker):
    def __init__(self, line: Line, request: str, answer: Callable[[], str]) -> None:
        super().__init__(line, "9600-8N1")
        self._request, self._answer = request.encode(), answer

    def hear(self, data: bytes) -> None:
        if data == self._request:
            self.say(self._answer().encode() + b"\r\n", 0.005)


class FreeRunningText(Talker):
    def __init__(
        self, line: Line, text: Callable[[], str], period_s: float = 1.0, baud: int = 9600
    ) -> None:
        super().__init__(line, f"{baud}-8N1")
        self._text, self._period_s = text, period_s
        line.world.after(period_s, self._tick)

    def _tick(self) -> None:
        if self in self.line.instruments:
            self.line.world.after(self._period_s, self._tick)
            self.say(self._text().encode() + b"\r\n")


def nmea_sentence(body: str) -> str:
    return f"${body}*{reduce(int.__xor__, body.encode()):02X}"
