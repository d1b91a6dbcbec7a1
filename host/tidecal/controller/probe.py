"""Reading each channel once, to check the wiring."""

import time
from dataclasses import dataclass
from typing import Any

from tidecal.controller.link import Link
from tidecal.controller.plan import make_setup
from tidecal.controller.staging import stage
from tidecal.controller.status import show_value
from tidecal.job.model import Job
from tidecal.messages import Text
from tidecal.procedures.model import Procedure
from tidecal.runlog.setup import Scale, Setup
from tidecal.runlog.wording import FAULTS, word_for
from tidecal_protocol.codes import Fault
from tidecal_protocol.frames import Record

_PIN_WAIT_S = 5
_SLOWEST_S = {"sdi12": 120}
_SILENCE = {
    "modbus": Text(
        "Check the power, the address, the baud rate and the parity, and try swapping A and B.",
        "请检查供电、地址、波特率和校验位，并尝试对调 A、B 线。",
    ),
    "sdi12": Text(
        "Check the 12 V supply, the common ground, the level shifter and the address.",
        "请检查 12 V 供电、共地、电平转换电路和地址。",
    ),
    "pin": Text(
        "No edge came. Start the stopwatch during the probe; check the wire and `edge`.",
        "未检测到脉冲。请在检测期间启动秒表，并检查接线和 edge 设置。",
    ),
}
_NO_LINE = Text(
    "Check the power, the baud rate and that TX goes to RX. If a line is shown, it lacks the job's "
    "prefix, sentence or name, or only repeats; a slow talker needs a longer `timeout`.",
    "请检查供电、波特率以及 TX 是否接到 RX。若已显示数据行，则其前缀、语句或名称与任务不符，或只是重复行；"
    "输出较慢的仪器需要更长的 timeout。",
)
_HINTS: dict[int, Text] = {
    Fault.CHECKSUM: Text(
        "Something answered, but garbled. Check the baud rate, the parity and the termination, "
        "and that no two instruments share an address. An old SDI-12 sensor needs crc = false.",
        "有应答但内容错乱。请检查波特率、校验位、终端电阻及地址是否重复。旧式 SDI-12 传感器需设 crc = false。",
    ),
    Fault.MALFORMED: Text(
        "Compare the raw reply with `field`, `delimiter` and `time_format`. If it is "
        "gibberish, the baud rate is wrong.",
        "请对照原始应答检查 field、delimiter 和 time_format。若为乱码，则波特率有误。",
    ),
    Fault.REFUSED: Text(
        "The wiring is right. Check `function` and `register` (a manual's 40001 is register 0), "
        "or the SDI-12 `command`.",
        "接线正确。请检查 function 和 register（手册中的 40001 即寄存器 0）或 SDI-12 的 command。",
    ),
    Fault.SENTINEL: Text(
        "The wiring is right, but the instrument has no reading. Check that it sees the water.",
        "接线正确，但仪器没有读数。请确认其能测到水面。",
    ),
    Fault.STATUS: Text(
        "The wiring is right. Look up the status in the instrument's manual, or check `status_ok`.",
        "接线正确。请查阅仪器手册中的状态含义，或检查 status_ok。",
    ),
    Fault.RANGE: Text(
        "Check `type`, `byte_order`, `scale` and `unit`.",
        "请检查 type、byte_order、scale 和 unit。",
    ),
}


@dataclass(frozen=True)
class Probed:
    name: str
    source: str
    # The last reply as it came: hex for Modbus, escaped text otherwise.
    raw: str = ""
    # With its unit. Neither a value nor a fault: the channel is not wired to the controller.
    value: str | None = None
    fault: Text | None = None
    hint: Text | None = None


def _await_answer(link: Link, index: int, settings: dict[str, Any]) -> Record:
    source = settings["source"]
    wait_s = _PIN_WAIT_S if source == "pin" else _SLOWEST_S.get(source, 10)
    deadline = time.monotonic() + wait_s + 3 * settings.get("timeout_ms", 0) / 1000
    while not (seen := link.ask("do_inspect", channel=index))["answers"]:
        if time.monotonic() > deadline:
            break
        time.sleep(0.05)
    return seen


def _probe(link: Link, setup: Setup, index: int, scale: Scale) -> Probed:
    settings = setup.plan.channels[index]
    source = settings["source"]
    if source in ("operator", "fixed"):
        return Probed(scale.name, source)
    seen = _await_answer(link, index, settings)
    raw = seen["raw"].hex(" ") if source == "modbus" else repr(seen["raw"])[2:-1]
    fault = seen["fault"] if seen["answers"] else Fault.TIMEOUT
    if fault:
        hint = _HINTS.get(fault) or _SILENCE.get(source, _NO_LINE)
        return Probed(scale.name, source, raw, fault=word_for(FAULTS, fault), hint=hint)
    value = (
        f"{seen['answers']} edges" if source == "pin" else show_value(setup, index, seen["value"])
    )
    return Probed(scale.name, source, raw, value)


def probe_channels(link: Link, job: Job, procedure: Procedure) -> list[Probed]:
    setup = make_setup(job, procedure)
    link.ask("do_probe", crc=stage(link, setup))
    results = [_probe(link, setup, *each) for each in enumerate(setup.notes.channels)]
    link.ask("do_finish", run="")
    return results
