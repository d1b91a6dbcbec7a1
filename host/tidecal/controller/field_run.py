"""A run on a controller, as the terminal and the console both drive it.

The controller owns the run. This object only asks about it and keeps a copy of its log, so it can
be dropped at any moment and made again with `attach_run`.
"""

import secrets
import time
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from functools import cached_property

from tidecal.budget.evaluate import point_targets
from tidecal.calibration import Calibration, calibrate
from tidecal.controller.channel_plan import to_counts
from tidecal.controller.link import Link, RefusedError
from tidecal.controller.logs import Mirror, Pulled, board_logs, pull_log
from tidecal.controller.plan import bytes_needed, make_setup
from tidecal.controller.staging import stage
from tidecal.controller.status import Status, status_of
from tidecal.job.load import parse_job
from tidecal.job.model import Job
from tidecal.messages import TidecalError
from tidecal.procedures.load import parse_procedure
from tidecal.procedures.model import Procedure
from tidecal.readings.from_log import readings_from_log
from tidecal.readings.model import Readings
from tidecal.runlog.contents import open_log
from tidecal.runlog.setup import Setup
from tidecal.tables.values import parse_clock_time
from tidecal.units import conversion_factor
from tidecal_protocol.codes import Phase, Result
from tidecal_protocol.frames import Record

MAX_REASON_BYTES = 180
# How much of the log one refresh copies, so that a long log does not hold up the screen.
_CATCH_UP_BYTES = 4096

Clock = Callable[[], float]


def _reason(text: str) -> str:
    reason = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    if not reason:
        raise TidecalError(
            "A reason is needed; it stays on the record.", "请填写原因，原因将记入记录。"
        )
    if len(reason.encode()) > MAX_REASON_BYTES:
        raise TidecalError(
            f"The reason is too long: at most {MAX_REASON_BYTES} letters, or a third as many "
            "Chinese characters.",
            f"原因过长：最多 {MAX_REASON_BYTES // 3} 个汉字。",
        )
    return reason


class FieldRun:
    def __init__(self, link: Link, mirror: Mirror, setup: Setup, clock: Clock) -> None:
        self._link, self._mirror, self._clock = link, mirror, clock
        self.name, self.setup = mirror.run, setup
        self._log_bytes = 0
        link.unasked.clear()
        self.refresh()

    @cached_property
    def job(self) -> Job:
        return parse_job(f"the job of run {self.name}", self.setup.notes.job)

    @cached_property
    def procedure(self) -> Procedure:
        return parse_procedure(f"the procedure of run {self.name}", self.setup.notes.procedure)

    def _status(self, progress: Record) -> Status:
        if progress["run"] != self.name:
            ended = {"phase": Phase.IDLE, "step": 0, "n": 0, "values": [], "faults": []}
            progress = replace(progress, fields={**progress.fields, **ended})
        return status_of(self.setup, progress)

    def refresh(self) -> list[Status]:
        """Every change since the last call that the controller reported, and then its state now."""
        progress = self._link.ask("do_report")
        earlier = [self._status(each) for each in self._link.unasked]
        self._link.unasked.clear()
        self.status = self._status(progress)
        if self.status.phase != Phase.IDLE:
            if not progress["clock_set"]:
                self._link.ask("do_set_clock", utc_ms=round(1000 * self._clock()))
            self._log_bytes = progress["log_bytes"]
            self._mirror.fetch(min(self._log_bytes, len(self._mirror) + _CATCH_UP_BYTES))
        return [*earlier, self.status]

    def limit(self, status: Status) -> Decimal | None:
        """The maximum permissible error at that step, in `status.unit`, if there is one."""
        values = {each.name: each.value for each in status.channels[1:] if each.value is not None}
        point = status.point or Decimal(0)
        try:
            mpe = point_targets(self.procedure, self.job, point, values)[1]
        except TidecalError:
            return None  # The budget says why.
        factor = conversion_factor(self.procedure.unit, status.unit)
        return None if mpe is None else Decimal(f"{mpe:.6g}") * factor

    def go(self, seen: Status | None = None) -> None:
        """Like the button. Refused if the run has moved on from what the operator has `seen`."""
        seen = seen or self.status
        self._link.ask("do_go", step=seen.step, phase=seen.phase)

    def enter(self, text: str, seen: Status | None = None) -> None:
        """A value for the first channel that is wanted, or a hand probe's reading."""
        seen, scales = seen or self.status, self.setup.notes.channels
        if not seen.wanted and self.setup.plan.mode != "continuous":
            raise TidecalError("No value is wanted just now.", "当前不需要输入数值。")
        index = [scale.name for scale in scales].index(seen.wanted[0]) if seen.wanted else 1
        typed = unicodedata.normalize("NFKC", text).strip()[:60].replace("。", ".")
        is_time = self.setup.plan.mode == "interval"
        try:
            value = parse_clock_time(typed) if is_time else Decimal(typed)
            if not value.is_finite() or abs(value.adjusted()) > 30:
                raise ValueError
        except (ValueError, InvalidOperation):
            form = "h:mm:ss" if is_time else f"12.5 ({scales[index].unit})"
            raise TidecalError(
                f'"{typed}" is not understood. Type it like {form}.',
                f"无法识别“{typed}”。请按 {form} 的格式输入。",
            ) from None
        counts = to_counts(value, scales[index])
        self._link.ask("do_enter", step=seen.step, channel=index, value=counts)

    def strike(self, reading: int, reason: str) -> None:
        self._link.ask("do_strike", reading=min(max(reading, 0), 2**31), reason=_reason(reason))

    def retake(self, step: int, reason: str) -> None:
        """`step` counts from 0."""
        self._link.ask("do_retake", step=step % 2**16, reason=_reason(reason))

    def _catch_up(self) -> None:
        self._log_bytes = self._link.ask("do_report")["log_bytes"] or self._log_bytes
        self._mirror.fetch(self._log_bytes)

    def readings(self) -> Readings:
        """Of a run of steps."""
        self._catch_up()
        return readings_from_log(self._mirror.source, self.procedure)

    def provisional(self) -> Calibration:
        """The result of what has been logged so far. Raises TidecalError while that is too little."""
        self._catch_up()
        return calibrate([self._mirror.source])

    def finish(self, on_progress: Callable[[int, int], object] = lambda *_: None) -> Pulled:
        """End the run, if it has not ended, and file its log in the archive."""
        self._link.ask("do_finish", run=self.name)
        log = next(each for each in board_logs(self._link) if each.run == self.name)
        return pull_log(self._link, log, on_progress)


def start_run(link: Link, job: Job, procedure: Procedure, clock: Clock = time.time) -> FieldRun:
    setup = make_setup(job, procedure)
    crc, need_bytes, now = stage(link, setup), bytes_needed(setup), clock()
    name = time.strftime("%Y%m%d-%H%M%S", time.gmtime(now)) + f"-{secrets.token_hex(2)}"
    try:
        link.ask("do_start", run=name, crc=crc, need_bytes=need_bytes, utc_ms=round(1000 * now))
    except RefusedError as refusal:
        if refusal.result != Result.NO_ROOM or not refusal.detail.isdigit():
            raise
        need, room = f"{need_bytes // 1024 + 1:,} KiB", f"{int(refusal.detail) // 1024:,} KiB"
        raise TidecalError(
            f"The run needs about {need} of flash, and the controller has {room}. Make room with "
            "`tidecal pull --erase`, or shorten the run or lengthen its interval.",
            f"本次校准约需 {need} 存储空间，控制器仅剩 {room}。请上传并删除旧日志，或缩短时长、加大间隔。",
        ) from None
    return FieldRun(link, Mirror(link, name), setup, clock)


def attach_run(link: Link, clock: Clock = time.time) -> FieldRun | None:
    """The run that the controller has in hand, if any."""
    progress = link.ask("do_report")
    if not progress["run"]:
        return None
    mirror, size = Mirror(link, progress["run"]), 0
    while size < progress["log_bytes"]:
        size += 2 * _CATCH_UP_BYTES
        mirror.fetch(size)
        if open_log(mirror.source).setup_or_none:
            break
    return FieldRun(link, mirror, open_log(mirror.source).setup, clock)
