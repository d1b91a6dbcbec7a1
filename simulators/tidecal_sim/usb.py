"""The virtual board's end of its cable: a pseudo-terminal, or a loopback socket without one."""

import contextlib
import os
import select
import socket
import sys
from typing import Protocol


class Cable(Protocol):
    # What to give pyserial or mpremote.
    port: str

    def read(self, timeout_s: float) -> bytes: ...

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class TerminalCable:
    def __init__(self) -> None:
        assert sys.platform != "win32"
        import tty

        # The far end stays open here too, so that a host may come and go.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.port = os.ttyname(self._far)

    def read(self, timeout_s: float) -> bytes:
        return (
            os.read(self._near, 4096) if select.select([self._near], [], [], timeout_s)[0] else b""
        )

    def write(self, data: bytes) -> None:
        while data and select.select([], [self._near], [], 0.5)[1]:
            with contextlib.suppress(BlockingIOError):
                data = data[os.write(self._near, data) :]

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)


class SocketCable:
    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._host: socket.socket | None = None
        self._greeted = False
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def read(self, timeout_s: float) -> bytes:
        if not select.select([self._host or self._listener], [], [], timeout_s)[0]:
            return b""
        if not self._host:
            self._host, self._greeted = self._listener.accept()[0], False
            self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._host.settimeout(0.5)
            return b""
        try:
            data = self._host.recv(4096)
            if sys.platform == "linux":
                # pyserial holds back a small write until the last one is acknowledged.
                self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        except OSError:
            data = b""
        # A web page can post to a local port, and this one leads to a REPL. Serial tools open
        # with a control character or a frame; HTTP and TLS never do.
        if not data or not (self._greeted or data[0] in b"\r\x01\x02\x03\x04\xc0"):
            self._hang_up()
            return b""
        self._greeted = True
        return data

    def write(self, data: bytes) -> None:
        if self._host:
            with contextlib.suppress(OSError):
                self._host.sendall(data)

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host = None

    def close(self) -> None:
        self._hang_up()
        self._listener.close()
