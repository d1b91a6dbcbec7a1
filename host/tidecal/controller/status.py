"""The state of a run as the operator sees it, from the controller's own figures."""

from dataclasses import dataclass
from decimal import Decimal

from tidecal.messages import Text
from tidecal.readings.model import Direction
from tidecal.runlog.setup import Setup
from tidecal.runlog.wording import FAULTS, word_for
from tidecal_protocol.codes import Phase
from tidecal_protocol.frames import Record

_HAS_VALUE = -1
_NAMES = {"indication": "示值", "reference": "标准值", "volume": "容积"}
_DIRECTIONS = {"rising": Text(", rising", "（上行）"), "falling": Text(", falling", "（下行）")}


@dataclass(frozen=True)
class Live:
    """A channel's latest answer."""

    name: str
    source: str
    value: Decimal | None
    unit: str
    # The value with its unit, or a time as h:mm:ss.
    shown: str | None
    fault: Text | None


@dataclass(frozen=True)
class Status:
    phase: Phase
    # From 0.
    step: int
    point: Decimal | None
    direction: Direction | None
    # Of the error, in `unit`. While the controller waits, these are the last step's.
    # Of timed runs, they are across all the runs so far.
    n: int
    mean: Decimal | None
    s: Decimal | None
    minimum: Decimal | None
    maximum: Decimal | None
    unit: str
    # How long the reference has been steady, or how long the timing or sampling has gone on.
    elapsed_s: float
    channels: tuple[Live, ...]
    # The channels to type now, in order.
    wanted: tuple[str, ...]
    next_step: Text


def hours_minutes(seconds: float | Decimal) -> str:
    return f"{int(seconds) // 3600}:{int(seconds) // 60 % 60:02d}:{int(seconds) % 60:02d}"


def show_value(setup: Setup, index: int, counts: int) -> str:
    scale = setup.notes.channels[index]
    value = counts * scale.count
    if setup.plan.mode == "interval":
        return hours_minutes(value) + f"{value % 1:.3f}"[1:].rstrip("0").rstrip(".")
    return f"{value.normalize():f} {scale.unit}"


def _place(setup: Setup, step: int) -> Text:
    steps = setup.notes.steps
    if setup.plan.mode == "interval":
        return Text(f"Run {step + 1} of {len(steps)}", f"第 {step + 1}/{len(steps)} 次计时")
    point = f"{steps[step].point:f} {setup.notes.point_unit}"
    way = _DIRECTIONS.get(steps[step].direction or "", Text(""))
    return Text(
        f"Step {step + 1} of {len(steps)}, {point}{way.en}",
        f"第 {step + 1}/{len(steps)} 步，{point}{way.zh}",
    )


def _timed_step(setup: Setup, phase: Phase) -> Text:
    typed = any(each["source"] == "operator" for each in setup.plan.channels)
    if setup.plan.channels[1].get("signal") == "start-stop":
        if phase == Phase.WAITING:
            return Text("zero the stopwatch, then go on", "将秒表清零后继续")
        if phase == Phase.ARMED:
            return Text(
                "start the stopwatch, or stop it if it runs", "启动秒表；若已在计时则停止秒表"
            )
    elif phase in (Phase.WAITING, Phase.ARMED) and typed:
        return Text("go on at the instant when you read the clocks", "在读取时钟的瞬间按继续")
    if phase == Phase.WAITING:
        return Text("have the stopwatch running, then go on", "启动秒表后继续")
    if phase == Phase.ARMED:
        return Text("the time is up; go on to stop the run", "时间已到，按继续结束计时")
    if phase == Phase.HOLDING:
        return Text("timing; the laptop may be taken away", "正在计时，可断开电脑")
    return Text("reading the clocks", "正在读取时钟")


def _next_step(setup: Setup, phase: Phase, step: int, wanted: tuple[str, ...]) -> Text:
    if phase == Phase.IDLE:
        return Text("The run has ended", "校准已结束")
    if phase == Phase.REVIEW:
        return Text(
            "All steps are taken: check the budget, then finish", "全部步骤已完成：请核对结果后结束"
        )
    if phase == Phase.COVERED and not wanted:
        return Text(
            "A whole tide is covered: finish, or go on sampling",
            "已覆盖完整潮周期：可结束或继续采样",
        )
    if phase == Phase.SAMPLING and not wanted:
        return Text("Sampling: a whole tide is not yet covered", "正在采样：尚未覆盖完整潮周期")
    if wanted:
        action = Text(f"type the {wanted[0]}", f"请输入{_NAMES.get(wanted[0], wanted[0])}")
    elif setup.plan.mode == "interval":
        action = _timed_step(setup, phase)
    elif phase == Phase.WAITING:
        action = Text("set this point, then go on", "调至该校准点后继续")
    elif phase == Phase.SETTLING:
        action = Text("waiting for the reference to be steady", "等待标准值稳定")
    else:
        action = Text("taking readings", "正在读数")
    place = _place(setup, step) if setup.notes.steps else Text("Hand probe", "人工测量")
    return Text(f"{place.en}: {action.en}", f"{place.zh}：{action.zh}")


def _live(setup: Setup, index: int, counts: int, fault: int) -> Live:
    scale, source = setup.notes.channels[index], setup.plan.channels[index]["source"]
    if fault == _HAS_VALUE:
        shown = show_value(setup, index, counts)
        return Live(scale.name, source, counts * scale.count, scale.unit, shown, None)
    return Live(
        scale.name, source, None, scale.unit, None, word_for(FAULTS, fault) if fault else None
    )


def status_of(setup: Setup, progress: Record) -> Status:
    scales, steps = setup.notes.channels, setup.notes.steps
    phase, n, count = Phase(progress["phase"]), progress["n"], scales[0].count
    step = steps[progress["step"]] if steps else None
    wanted = tuple(each.name for bit, each in enumerate(scales) if progress["wanted"] >> bit & 1)
    answers = enumerate(zip(progress["values"], progress["faults"], strict=True))
    return Status(
        phase=phase,
        step=progress["step"],
        point=step.point if step else None,
        direction=step.direction if step else None,
        n=n,
        mean=progress["mean_milli"] * count / 1000 if n else None,
        s=progress["s_milli"] * count / 1000 if n > 1 else None,
        minimum=progress["minimum"] * count if n else None,
        maximum=progress["maximum"] * count if n else None,
        unit=scales[0].unit,
        elapsed_s=progress["elapsed_ms"] / 1000,
        channels=tuple(_live(setup, index, *answer) for index, answer in answers),
        wanted=wanted,
        next_step=_next_step(setup, phase, progress["step"], wanted),
    )
