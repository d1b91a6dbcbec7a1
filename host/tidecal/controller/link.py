"""Commands and their replies over the serial link. A command is repeated until it is answered."""

import secrets
import time
from collections import deque
from typing import Any, Self

import serial

from tidecal.controller.ports import LinkError, choose_port, close_port, open_port
from tidecal.messages import TidecalError
from tidecal_protocol.codes import Result
from tidecal_protocol.frames import NewerFormatError, Receiver, Record, encode

# An ESP32 buffers 260 bytes of input.
MAX_COMMAND_BYTES = 256
_RETRY_S = 1.5
_PROMPTS = (b">>> ", b"... ")
_REFUSALS: dict[int, tuple[str, str]] = {
    Result.UNKNOWN_COMMAND: (
        "Its firmware is too old: run `tidecal flash`.",
        "固件过旧，请重新烧录。",
    ),
    Result.NOT_NOW: ("That is not possible at this stage of the run.", "当前阶段不能执行此操作。"),
    Result.BAD_ARGUMENT: ("It did not accept the request.", "请求未被接受。"),
    Result.NO_ROOM: ("It has no room for that.", "控制器空间不足。"),
    Result.NOT_FOUND: ("It has no such reading, step or log.", "没有该读数、步骤或日志。"),
}


class RefusedError(TidecalError):
    def __init__(self, result: int, detail: str) -> None:
        en, zh = _REFUSALS.get(result, ("It could not carry that out.", "执行失败。"))
        tail = f" ({detail})" if detail else ""
        super().__init__(f"The controller refused. {en}{tail}", f"控制器拒绝：{zh}{tail}")
        self.result, self.detail = result, detail


class Link:
    """An open port with tidecal's firmware answering on it."""

    def __init__(self, port: str | None = None, patience_s: float = 15.0) -> None:
        self.port = choose_port(port)
        self._patience_s = patience_s
        self._serial = open_port(self.port)
        self._receiver = Receiver()
        # From a random start, so that the controller does not take a new command for a repeat.
        self._number = 1 + secrets.randbelow(2**27)
        self._text = b""
        # Progress that the controller sent unasked.
        self.unasked: deque[Record] = deque(maxlen=256)
        try:
            self.identity = self.ask("do_identify")
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        close_port(self._serial)

    def ask(self, name: str, /, **fields: Any) -> Record:
        self._number += 1
        frame = encode(name, self._number, **fields)
        if len(frame) > MAX_COMMAND_BYTES:
            raise ValueError(f"{name} takes {len(frame)} bytes")
        try:
            reply = self._exchange(frame)
        except NewerFormatError:
            raise LinkError(
                f"The firmware on {self.port} is newer than this tidecal. Upgrade tidecal.",
                f"{self.port} 上的固件比本程序新。请升级 tidecal。",
            ) from None
        except (OSError, serial.SerialException):
            raise LinkError(
                f"The link to {self.port} was lost. A run goes on without it: check the cable "
                "and attach again.",
                f"与 {self.port} 的连接已断开。校准仍在继续，请检查连接线后重新连接。",
            ) from None
        if reply.name == "ack" and reply["result"] != Result.DONE:
            raise RefusedError(reply["result"], reply["detail"])
        return reply

    def _exchange(self, frame: bytes) -> Record:
        deadline, restarts = time.monotonic() + self._patience_s, 0
        nudge = b"" if hasattr(self, "identity") else b"\x02\r"
        while time.monotonic() < deadline:
            # The firmware ignores the nudge. A REPL leaves raw mode and answers with its prompt.
            self._serial.write(nudge + frame)
            nudge, self._text = b"\x02\r", b""
            reply = self._await_reply()
            if reply:
                return reply
            if self._at_prompt():
                restarts += 1
                if restarts > 2:
                    raise LinkError(
                        f"The board on {self.port} runs MicroPython but not tidecal's firmware. "
                        "Install that with `tidecal flash`.",
                        f"{self.port} 上的设备运行着 MicroPython，但没有 tidecal 固件。请先烧录固件。",
                    )
                self._restart_from_prompt()
        raise LinkError(
            f"Nothing answers on {self.port}. Check that it is the controller's port and that the "
            "controller has power; a new board needs MicroPython and then `tidecal flash`.",
            f"{self.port} 无应答。请确认端口正确且控制器已上电；新设备需先安装 MicroPython 并烧录固件。",
        )

    def _at_prompt(self) -> bool:
        return any(b"\n" + prompt in self._text for prompt in _PROMPTS)

    def _restart_from_prompt(self) -> None:
        """A soft reset runs main.py, which resumes any run."""
        self._text = b""
        while self._read():
            pass
        # Ctrl-B, because a byte of a frame may have put it in raw mode, which skips main.py.
        self._serial.write(b"\x03\x02\x04")
        deadline = time.monotonic() + _RETRY_S
        while b"soft reboot" not in self._text and time.monotonic() < deadline:
            self._read()

    def _read(self) -> bytes:
        data = self._serial.read(1)
        while data and len(data) < 65536 and (waiting := self._serial.in_waiting):
            data += self._serial.read(waiting)
        self._text = (self._text + data)[-1024:]
        return data

    def _await_reply(self) -> Record | None:
        deadline = time.monotonic() + _RETRY_S
        while time.monotonic() < deadline:
            data = self._read()
            reply = None
            for record in self._receiver.feed(data):
                if record.number == self._number and not record.name.startswith("do_"):
                    reply = record
                elif record.number == 0 and record.name == "progress" and reply is None:
                    self.unasked.append(record)
            if reply or (not data and self._at_prompt()):
                return reply
        return None
