"""Finding and opening the controller's port, with a message for each way that fails."""

import contextlib
import errno
import sys

import serial
from serial.tools import list_ports

from tidecal.messages import TidecalError

# Raspberry Pi, Espressif, MicroPython's own, and the USB bridges on ESP32 boards.
_BOARD_VENDORS = {0x2E8A, 0x303A, 0xF055, 0x10C4, 0x1A86}


class LinkError(TidecalError):
    """The controller cannot be reached just now. A run on it is not affected."""


def attached_ports() -> dict[str, str]:
    """The ports that may be a controller, with their descriptions."""
    ports = sorted(list_ports.comports())
    return {port.device: port.description for port in ports if port.vid in _BOARD_VENDORS}


def choose_port(port: str | None) -> str:
    if port:
        return port
    found = attached_ports()
    if not found:
        raise LinkError(
            "No controller is attached. Plug it in with a cable that carries data, or name its "
            "port with --port. `tidecal simulate` offers a virtual one.",
            "未找到控制器。请用数据线连接控制器，或指定端口。",
        )
    if len(found) > 1:
        names = ", ".join(found)
        raise LinkError(
            f"Several boards are attached ({names}). Choose one with --port.",
            f"连接了多个设备（{names}）。请选择其中一个端口。",
        )
    return next(iter(found))


def _explain(port: str, error: Exception) -> LinkError:
    code, text = getattr(error, "errno", None), str(error)
    # Windows gives "access denied" for a port that another program holds.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in text:
        return LinkError(
            f"{port} is in use by another program. Close that (a terminal, Thonny, mpremote or "
            "another tidecal) and try again.",
            f"{port} 被其他程序占用。请关闭该程序（终端、Thonny、mpremote 或另一个 tidecal）后重试。",
        )
    if code in (errno.EACCES, errno.EPERM):
        return LinkError(
            f"No permission to open {port}. Join the group that owns it (usually dialout), then "
            "log in again.",
            f"没有打开 {port} 的权限。请加入该端口所属的用户组（通常为 dialout）后重新登录。",
        )
    if code == errno.ENOENT or "FileNotFoundError(" in text:
        return LinkError(
            f"There is no port {port}. Check the name and the cable.",
            f"端口 {port} 不存在。请检查端口名称和连接线。",
        )
    return LinkError(
        f"{port} cannot be opened as a serial port: {text}", f"无法打开串口 {port}：{text}"
    )


def open_port(port: str) -> serial.Serial:
    """Without resetting an ESP32, which resets while RTS is set and DTR is clear."""
    try:
        connection = serial.serial_for_url(
            port, 115200, timeout=0.05, write_timeout=2, exclusive=True, do_not_open=True
        )
        # Elsewhere the system sets both lines at once; Windows sets them one by one.
        connection.dtr = connection.rts = sys.platform != "win32"
        connection.open()
        if sys.platform == "win32":
            connection.dtr = True  # A Pico sends nothing without it.
            connection.rts = True
    except (OSError, ValueError) as error:
        raise _explain(port, error) from None
    return connection


def close_port(connection: serial.Serial) -> None:
    with contextlib.suppress(OSError):
        connection.rts = False
    with contextlib.suppress(OSError):
        connection.close()
