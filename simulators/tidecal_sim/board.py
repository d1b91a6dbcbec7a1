"""A virtual controller on a port: the real firmware, in virtual time, with power that can fail."""

import math
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Self, TypeVar

from tidecal_edge import wire
from tidecal_sim.interpreter import Interpreter, micropython_command
from tidecal_sim.usb import Cable, SocketCable, TerminalCable
from tidecal_sim.world import Line, World

T = TypeVar("T")
PICO_FLASH_BYTES = 1408 * 1024
# The longest that a request from another thread waits.
_GLANCE_S = 0.02


@dataclass(frozen=True)
class Wiring:
    """As in the field guide's tables."""

    uarts: tuple[int, int]
    direction: tuple[int, int]
    timing: int
    button: int
    led: int


WIRING = {"rp2": Wiring((0, 1), (2, 6), 14, 15, 25), "esp32": Wiring((1, 2), (27, 21), 32, 33, 2)}


@dataclass(frozen=True)
class Display:
    """What the firmware shows the operator."""

    phase: int = wire.PHASE_IDLE
    step: int = 0
    n: int = 0
    wanted: int = 0


class VirtualBoard:
    """Runs in a thread of its own. From any other, reach it and its world through `call`."""

    def __init__(
        self,
        files: Mapping[str, bytes],
        *,
        folder: Path | None = None,
        platform: str = "rp2",
        micropython: bool = True,
        socket: bool = sys.platform == "win32",
        speed: float = math.inf,
        ppm: float = 0.0,
        flash_bytes: int = PICO_FLASH_BYTES,
        heap_bytes: int = 160 * 1024,
    ) -> None:
        self.micropython = micropython and micropython_command() is not None
        self.world = World()
        self.lines = (Line(self.world, self._wake), Line(self.world, self._wake))
        # Virtual seconds to a real one. While a person is awaited, time runs at its own pace.
        self.speed = speed
        self.attended = {wire.PHASE_IDLE, wire.PHASE_WAITING, wire.PHASE_ARMED, wire.PHASE_REVIEW}
        self.display = Display()
        self.on_display: Callable[[Display], object] = lambda _: None
        self.on_power_up: Callable[[], object] = lambda: None
        self.on_host_bytes: Callable[[bytes], object] = lambda _: None
        # Stands between the firmware and the host, to add noise or to lose a reply.
        self.to_host: Callable[[bytes], bytes] = lambda data: data
        self.led: list[tuple[float, int]] = []
        # Why each start of the interpreter came about: power, watchdog, reset, soft or raw.
        self.starts: list[str] = []
        self.at_repl = False
        self.live_heap_bytes: int | None = None
        self.outage_s = 1.0

        self._scratch = tempfile.TemporaryDirectory(prefix="tidecal-board-")
        self._interpreter = Interpreter(
            folder or Path(self._scratch.name), self.micropython, heap_bytes
        )
        self._interpreter.make_flash(flash_bytes, files)
        self._platform, self._wiring, self._rate = platform, WIRING[platform], 1 + ppm * 1e-6
        self._cable: Cable = SocketCable() if socket else TerminalCable()
        self.port = self._cable.port
        self._requests: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._live, daemon=True)
        self._failure: BaseException | None = None
        self._news: list[str] = []
        self._switches: dict[str, bool] = {}
        self._levels: dict[int, int] = {}
        self._powered_at = self._stall_end = self._glanced = 0.0
        self._woken = self._power_failed = self._closing = False

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._thread.join()
        self._cable.close()
        self._scratch.cleanup()
        if self._failure:
            raise self._failure

    def call(self, action: Callable[[], T]) -> T:
        result: Future[T] = Future()
        self._requests.put(lambda: result.set_result(action()))
        while True:
            try:
                return result.result(0.5)
            except TimeoutError:
                if not self._thread.is_alive():
                    raise RuntimeError("the virtual board has stopped") from self._failure

    def cut_power(self) -> None:
        """For `outage_s`."""
        self._power_failed = True

    def cut_power_at_write(self, count: int) -> None:
        """Partway through the flash write or erase that is `count` from now."""
        self._report(f"cut {count}")

    def hang(self) -> None:
        self._report(f"hang {self._chip_us(self.world.now)}")

    def type_key(self, key: bytes) -> None:
        self._report(f"usb {key.hex()}")

    def switch(self, name: str, on: bool = True) -> None:
        """usb_stuck: the host holds the port and does not read. faithful: no idle time is skipped."""
        self._switches[name] = on
        self._report(f"switch {name} {on:d}")

    def weigh_heap(self) -> None:
        """Sets `live_heap_bytes` soon after."""
        self.live_heap_bytes = None
        self._report("switch weigh 1")

    def press_button(self, length_s: float = 0.2) -> None:
        """The contact bounces as it closes and as it opens."""
        for delay_s, level in ((0, 0), (0.002, 1), (0.003, 0)):
            self.world.after(delay_s, partial(self._set_input, self._wiring.button, level))
            release = partial(self._set_input, self._wiring.button, 1 - level)
            self.world.after(length_s + delay_s, release)

    def pulse(self, length_s: float = 0.1) -> None:
        """On the timing input."""
        self._set_input(self._wiring.timing, 1)
        self.world.after(length_s, partial(self._set_input, self._wiring.timing, 0))

    def _set_input(self, pin: int, level: int) -> None:
        self._levels[pin] = level
        self._report(f"level {pin} {level} {self._chip_us(max(self.world.now, self._stall_end))}")

    def _report(self, event: str) -> None:
        self._news.append(event)
        self._woken = True

    def _wake(self) -> None:
        self._woken = True

    def _chip_us(self, true_s: float) -> int:
        return round((true_s - self._powered_at) * self._rate * 1e6)

    def _true_s(self, chip_us: bytes) -> float:
        return self._powered_at + int(chip_us) / self._rate / 1e6

    def _live(self) -> None:
        try:
            how, carried = "power", (0, 0)
            while not self._closing:
                how, carried = self._run_interpreter(how, carried)
                if how in ("soft", "raw"):
                    continue
                self._power_failed = False
                self.display, self.at_repl = Display(), False
                for line in self.lines:
                    line.configure("")
                back = self.world.now + (self.outage_s if how == "power" else 0.1)
                while self.world.now < back and not self._closing:
                    self._power_failed = False
                    self._pass_time(back, back)
                self._news, self._powered_at = [], self.world.now
                self.on_power_up()
        except BaseException as error:
            self._failure = error

    def _run_interpreter(self, how: str, carried: tuple[int, int]) -> tuple[str, tuple[int, int]]:
        """Returns why it ended, and the state of the watchdog if that outlives it."""
        self.starts.append(how)
        self.at_repl = False
        now_us = self._chip_us(self.world.now)
        self._news += [f"switch {name} {on:d}" for name, on in self._switches.items()]
        self._news += [f"level {pin} {level} {now_us}" for pin, level in self._levels.items()]
        with self._interpreter.launch(self._platform, how, now_us, *carried) as process:
            try:
                return self._converse(process)
            finally:
                process.kill()

    def _converse(self, process: "subprocess.Popen[bytes]") -> tuple[str, tuple[int, int]]:
        assert process.stdin and process.stdout
        for text in process.stdout:
            kind, *words = text.split() or [b""]
            if kind == b"wait":
                self._pass_time(self._true_s(words[0]), self._true_s(words[1]))
                if self._power_failed or self._closing:
                    return "power", (0, 0)
                process.stdin.write(self._answer(int(words[0]), int(words[1])))
                process.stdin.flush()
            elif kind == b"halt":
                self._pass_time(self._true_s(words[0]), self._true_s(words[0]))
                if len(words) == 5:
                    self._news.insert(0, f"usb {words[4].decode()}")
                return words[1].decode(), (int(words[2]), int(words[3])) if words[2:] else (0, 0)
            elif not self._take_output(kind, words):
                process.stdin.close()
                text += process.stdout.read()
                raise RuntimeError(
                    f"the board's interpreter failed: {text.decode(errors='replace')}"
                )
        raise RuntimeError("the board's interpreter ended")

    def _answer(self, from_us: int, until_us: int) -> bytes:
        for number, line in zip(self._wiring.uarts, self.lines, strict=True):
            if data := line.take():
                self._news.append(f"rx {number} {data.hex()}")
        woken_us = min(max(self._chip_us(self.world.now), from_us), until_us)
        answer = ";".join([str(woken_us), *self._news]).encode()
        self._news, self._woken = [], False
        return b"%06d" % len(answer) + answer

    def _take_output(self, kind: bytes, words: list[bytes]) -> bool:
        if kind == b"usb":
            self._cable.write(self.to_host(bytes.fromhex(words[0].decode())))
        elif kind == b"repl":
            self.at_repl, self.display = True, Display()
        elif kind == b"heap":
            self.live_heap_bytes = int(words[0])
        elif kind in (b"tx", b"pin", b"line", b"stall", b"show"):
            self.world.at(self._true_s(words[0]), partial(self._act, kind, words[1:]))
        else:
            return False
        return True

    def _act(self, kind: bytes, words: list[bytes]) -> None:
        wiring, first = self._wiring, int(words[0])
        if kind == b"tx":
            self.lines[wiring.uarts.index(first)].transmit(bytes.fromhex(words[1].decode()))
        elif kind == b"line":
            self.lines[wiring.uarts.index(first)].configure(words[1].decode())
        elif kind == b"stall":
            self._stall_end = self.world.now + first / 1e6
            for line in self.lines:
                line.stall(first / 1e6)
        elif kind == b"show":
            self.display = Display(*map(int, words))
            self.on_display(self.display)
        elif first in wiring.direction:
            self.lines[wiring.direction.index(first)].drive(words[1] == b"1")
        elif first == wiring.led:
            self.led = [*self.led[-99:], (self.world.now, int(words[1]))]

    def _speed_now(self) -> float:
        awaited = self.display.phase in self.attended or (self.display.wanted and self.attended)
        return 1.0 if awaited else self.speed

    def _pass_time(self, busy_until: float, until: float) -> None:
        """The chip is busy up to the first time, and then sleeps until the second or any input."""
        world = self.world
        while world.next_event() <= busy_until and not self._power_failed:
            world.run_next()
        if self._power_failed:
            return
        world.now = max(world.now, busy_until)
        while not (self._power_failed or self._closing):
            target = world.now if self._woken else max(world.now, min(until, world.next_event()))
            if self._listen(target, self._speed_now()):
                if self._woken or world.next_event() > until:
                    return
                world.run_next()

    def _listen(self, target: float, speed: float) -> bool:
        """Move towards the target at that speed, minding the cable. Returns whether it is reached."""
        world, started = self.world, time.monotonic()
        needed_s = (target - world.now) / speed
        if needed_s < 1e-4 and started - self._glanced < 1e-3:
            world.now = target
            return True
        data = self._cable.read(min(needed_s, _GLANCE_S))
        self._glanced = time.monotonic()
        reached = not needed_s or (needed_s <= _GLANCE_S and not data)
        world.now = (
            target if reached else min(target, world.now + (self._glanced - started) * speed)
        )
        if data:
            self.on_host_bytes(data)
            self._report(f"usb {data.hex()}")
        while not self._requests.empty():
            self._requests.get()()
        return reached
