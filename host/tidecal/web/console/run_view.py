"""All that the run's page shows, gathered from the controller and the copy of its log."""

import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import takewhile

from tidecal.budget.result import Budget
from tidecal.controller.field_run import FieldRun
from tidecal.controller.link import Link
from tidecal.controller.logs import Mirror, board_logs
from tidecal.controller.ports import LinkError
from tidecal.controller.status import Status, hours_minutes, show_value
from tidecal.files import Source
from tidecal.job.model import Job
from tidecal.messages import Text, TidecalError
from tidecal.procedures.model import Procedure
from tidecal.readings.from_log import recording_from_log
from tidecal.readings.model import Direction, Reading
from tidecal.runlog.contents import open_log
from tidecal.runlog.setup import Setup
from tidecal.web.console.live_plot import Dot, Plot, plot_of
from tidecal_protocol.codes import Phase

MAX_ROWS = 300
_PLOTTED = ("indication", "reference")
_AT_REST = (Phase.WAITING, Phase.REVIEW, Phase.COVERED)
_TRACE_S = 30
_TIDE_EVERY_S = 2
_TIDE_DOTS = 400


@dataclass(frozen=True)
class Row:
    number: int
    point: Decimal | None
    direction: Direction | None
    values: dict[str, str]
    struck: str | None


@dataclass(frozen=True)
class Logged:
    """What comes from the log, which is read again only when it has news."""

    # The newest first.
    rows: tuple[Row, ...] = ()
    plot: Plot | None = None
    limit: Decimal | None = None
    provisional: Budget | None = None
    # Of what was logged before the link was made, from 0 to 1.
    copied: float = 1.0


@dataclass(frozen=True)
class RunView:
    name: str
    job: Job
    procedure: Procedure
    setup: Setup
    status: Status
    logged: Logged
    plot: Plot | None
    ended: bool

    @property
    def moment(self) -> str:
        """A form carries this, so that a stale page or a second click cannot act on a later state."""
        status = self.status
        if self.setup.plan.mode == "continuous":
            return str(max((row.number for row in self.logged.rows), default=0))
        return f"{status.step} {status.phase.name} {status.n} {' '.join(status.wanted)}".strip()


def row_of(reading: Reading, procedure: Procedure) -> Row:
    values = {}
    for name, value in reading.values.items():
        column = procedure.columns[name]
        if column.kind == "time":
            values[name] = hours_minutes(value) + f"{value % 1:.3f}"[1:].rstrip("0").rstrip(".")
        else:
            values[name] = f"{value:f} {column.unit}".removesuffix(" 1")
    return Row(reading.number, reading.point, reading.direction, values, reading.struck)


class RunWatcher:
    def __init__(self, link: Link, run: FieldRun) -> None:
        self._link, self.run = link, run
        self._logged = Logged()
        self._earlier_bytes = max((log.size for log in board_logs(link) if log.active), default=0)
        # The phase, the step and a count of the news, as at the last reading of the log.
        self._seen: tuple[int, ...] = ()
        self._next_read_at = 0.0
        self._trace: deque[tuple[float, Status]] = deque(maxlen=_TRACE_S * 5)

    def forget_log(self) -> None:
        self._seen = ()

    def look(self) -> RunView:
        run = self.run
        status, now = run.refresh()[-1], time.monotonic()
        mode, ended = run.setup.plan.mode, status.phase == Phase.IDLE
        news = int(now // _TIDE_EVERY_S) if mode == "continuous" else status.n
        if not ended and (status.phase, status.step, news) != self._seen:
            self._read_log(status, news)
        self._trace.append((now, status))
        plot = self._logged.plot
        if mode == "points" and (status.phase == Phase.SETTLING or plot is None):
            plot = self._trace_plot(now) or plot
        return RunView(
            run.name, run.job, run.procedure, run.setup, status, self._logged, plot, ended
        )

    def _read_log(self, status: Status, news: int) -> None:
        started, run = time.monotonic(), self.run
        if started < self._next_read_at and self._seen[:2] == (status.phase, status.step):
            return
        logged = self._tide() if run.setup.plan.mode == "continuous" else self._steps()
        provisional = None
        # A result needs the whole log, and fetching a day's at once would freeze the page.
        if status.phase in _AT_REST and logged.copied == 1:
            try:
                provisional = run.provisional().budget
            except LinkError:
                raise
            except TidecalError:
                pass  # Too little is logged as yet. The budget's own page says so.
        # Between steps the controller's figures are of one step, and its point is of another.
        limit = None if status.phase in (Phase.WAITING, Phase.REVIEW) else run.limit(status)
        self._logged = replace(logged, limit=limit, provisional=provisional)
        self._seen = (status.phase, status.step, news)
        # A long log must leave most of the time to the live readings.
        self._next_read_at = time.monotonic() + min(20, 3 * (time.monotonic() - started))

    def _steps(self) -> Logged:
        procedure, newest = self.run.procedure, self.run.readings().rows[::-1][:MAX_ROWS]
        rows = tuple(row_of(each, procedure) for each in newest)
        if not newest:
            return Logged()
        if self.run.setup.plan.mode == "interval":
            return Logged(rows, self._runs_plot())
        place, unit = (newest[0].point, newest[0].direction), procedure.columns["indication"].unit
        latest = list(takewhile(lambda each: (each.point, each.direction) == place, newest))[::-1]
        series = {
            name: [Dot(each.number, float(each.values[name]), bool(each.struck)) for each in latest]
            for name in _PLOTTED
            if name in procedure.columns and procedure.columns[name].unit == unit
        }
        return Logged(rows, plot_of(series, Text("Reading number", "读数序号"), unit, counted=True))

    def _log(self) -> Source:
        """As far as the run has copied it."""
        return Mirror(self._link, self.run.name).source

    def _runs_plot(self) -> Plot | None:
        """A timed run is a step of one reading, so its smallest error is its error."""
        scale, errors = self.run.setup.notes.channels[0], {}
        for each in open_log(self._log()).all("summary", "retake", "void"):
            stands = each.name == "summary" and each["n"]
            errors[each["step"] + 1] = each["minimum"] * scale.count if stands else None
        dots = [Dot(n, float(error)) for n, error in sorted(errors.items()) if error is not None]
        return plot_of({"error": dots}, Text("Run", "计时序号"), scale.unit, counted=True)

    def _tide(self) -> Logged:
        setup, source = self.run.setup, self._log()
        log = open_log(source)
        struck = {each["reading"]: each["reason"] for each in log.all("strike")}
        rows = tuple(
            Row(
                each["reading"],
                None,
                None,
                {name: show_value(setup, n, each["values"][n]) for n, name in enumerate(_PLOTTED)},
                struck.get(each["reading"]),
            )
            for each in log.all("reading")[::-1][:MAX_ROWS]
        )
        series = {}
        # Before the first block of samples there is nothing to draw.
        with suppress(TidecalError, IndexError):
            levels = recording_from_log(source).series
            first_s = levels["indication"].time_s[0]
            for name in _PLOTTED:
                stride = len(levels[name].time_s) // _TIDE_DOTS + 1
                pairs = zip(
                    levels[name].time_s[::stride], levels[name].level_mm[::stride], strict=True
                )
                series[name] = [Dot((time_s - first_s) / 3600, level) for time_s, level in pairs]
        plot = plot_of(series, Text("Hours of sampling", "采样时间（h）"), "mm")
        return Logged(rows, plot, copied=min(1.0, len(source.data) / max(self._earlier_bytes, 1)))

    def _trace_plot(self, now: float) -> Plot | None:
        series: dict[str, list[Dot]] = {}
        for then, status in self._trace:
            for each in status.channels:
                wired = each.source not in ("operator", "fixed")
                if wired and each.name in _PLOTTED and each.value is not None:
                    series.setdefault(each.name, []).append(Dot(then - now, float(each.value)))
        recent = {name: [d for d in dots if d.x >= -_TRACE_S] for name, dots in series.items()}
        title = Text("Seconds before now", "距现在（s）")
        return plot_of(recent, title, self.run.status.unit, x_range=(-_TRACE_S, 0))
