"""The gauge's and the reference's series, out of a log, one table or two tables."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Literal

import numpy as np

from tidecal.files import Source
from tidecal.insitu.pairs import part
from tidecal.insitu.wording import utc
from tidecal.job.comparison import ComparisonOptions
from tidecal.job.table import TableOptions
from tidecal.messages import Text, TidecalError
from tidecal.procedures.model import Procedure
from tidecal.readings.from_log import is_log, recording_from_log
from tidecal.readings.model import Provenance
from tidecal.readings.series import Recording, Series
from tidecal.readings.series_from_table import recording_from_table
from tidecal.tables.header_units import split_unit
from tidecal.tables.values import AmbiguousDates, folded, plain
from tidecal.tables.zones import parse_zone

# Of one sensor: two weeks at 4 Hz.
MAX_READINGS = 5_000_000

_YEAR_FIRST = re.compile(r"^(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?(?:[ T]*(\d\d?)(?=:))?")

AskDateOrder = Callable[[AmbiguousDates], Literal["day-first", "month-first"]]


@dataclass(frozen=True)
class Inputs:
    provenance: Provenance
    gauge: Series
    reference: Series
    undated: tuple[tuple[float, float], ...]


def _read(source: Source, table: TableOptions, ask: AskDateOrder | None) -> Recording:
    if is_log(source):
        return recording_from_log(source)
    try:
        return recording_from_table(source, table)
    except AmbiguousDates as doubt:
        if ask is None:
            raise
        return recording_from_table(source, table.model_copy(update={"date_order": ask(doubt)}))


def _spellings(name: str, procedure: Procedure) -> list[str]:
    column = procedure.columns.get(name)
    others = (column.title.en, column.title.zh, *column.aliases) if column else ()
    return [folded(each) for each in (name, split_unit(name)[0], *others)]


def _find(series: Mapping[str, Series], name: str, procedure: Procedure) -> Series | None:
    if name in series:
        return series[name]
    for spelling in _spellings(name, procedure):
        found = [each for title, each in series.items() if folded(title) == spelling]
        if len(found) == 1:
            return found[0]
    return None


def _column(
    role: Literal["gauge", "reference"],
    name: str,
    recordings: Sequence[Recording],
    procedure: Procedure,
) -> Series:
    """`recordings` begins with the one that ought to hold the column."""
    own = recordings[0].series
    if len(recordings) == 2 and len(own) == 1 and name in procedure.columns:
        # Not named by the user, and nothing to choose from.
        elsewhere = _find(recordings[1].series, name, procedure)
        return _find(own, name, procedure) or elsewhere or next(iter(own.values()))
    for recording in recordings:
        if found := _find(recording.series, name, procedure):
            return found
    files = ", ".join(each.provenance.name for each in recordings)
    columns = ", ".join([f'"{title}"' for each in recordings for title in each.series][:30])
    left_out = [
        warning.text.en
        for each in recordings
        for warning in each.provenance.warnings
        if warning.code == "column-ignored" and name in warning.text.en
    ]
    raise TidecalError(
        " ".join(
            [
                f'{files}: no column of levels is called "{name}". Name the {role}\'s with '
                f"--{role} ([comparison] {role} in a job), from: {columns}.",
                *left_out,
            ]
        ),
        f"{files}：没有名为“{name}”的水位列。请用 --{role}（任务文件的 [comparison] {role}）"
        f"从以下各列中指定：{columns}。",
    )


def _instant_s(key: str, text: str | None, zone: str | None, default: float) -> float:
    if text is None:
        return default
    try:
        # Year first, as in 2022/2/5 6:30, is as unambiguous as ISO 8601.
        iso = _YEAR_FIRST.sub(
            lambda m: f"{m[1]}-{m[2]:0>2}-{m[3]:0>2}" + (f"T{m[4]:0>2}" if m[4] else ""),
            plain(text),
        )
        moment = datetime.fromisoformat(iso)
        return moment.replace(
            tzinfo=moment.tzinfo or (parse_zone(zone) if zone else UTC)
        ).timestamp()
    except (ValueError, OverflowError):
        raise TidecalError(
            f'--{key} ([comparison] {key}): "{text[:60]}" is not a time. '
            'Write it like 2022-02-05, "2022-02-05 06:30" or 2022-02-05T06:30+08:00.',
            f"--{key}（[comparison] {key}）：“{text[:60]}”不是时间。"
            "请按 2022-02-05、2022-02-05 06:30 或 2022-02-05T06:30+08:00 的形式填写。",
        ) from None


def _extent(series: Series) -> Text:
    first, last = (f"{utc(series.time_s[end]):%Y-%m-%d %H:%M}" for end in (0, -1))
    return Text(
        f'"{series.name}" runs from {first} to {last} UTC',
        f"“{series.name}”的时段为 {first} 至 {last} UTC",
    )


def _in_window(series: Series, start_s: float, end_s: float) -> Series:
    if not len(series.time_s):
        raise TidecalError(
            f'"{series.name}" has no readings. Check the column, or the sensor\'s wiring.',
            f"“{series.name}”没有读数。请检查数据列或传感器接线。",
        )
    inside = part(series, (series.time_s >= start_s) & (series.time_s < end_s))
    if not len(inside.time_s):
        extent = _extent(series)
        raise TidecalError(
            f"No reading lies between --from and --to ([comparison] from, to): {extent.en}.",
            f"--from 与 --to（[comparison] from、to）之间没有读数：{extent.zh}。",
        )
    if len(inside.time_s) > MAX_READINGS:
        raise TidecalError(
            f'"{series.name}" has more than the limit of {MAX_READINGS:,} readings. '
            "Compare a part at a time, with --from and --to.",
            f"“{series.name}”的读数超过 {MAX_READINGS} 个的上限。请用 --from 和 --to 分段比测。",
        )
    return inside


def _joint_provenance(first: Provenance, second: Provenance) -> Provenance:
    return replace(
        second if second.controller and not first.controller else first,
        name=f"{first.name}, {second.name}",
        warnings=first.warnings + second.warnings,
        simulated=first.simulated or second.simulated,
        incomplete=first.incomplete + second.incomplete,
        damage=first.damage + second.damage,
    )


def read_inputs(
    sources: Sequence[Source],
    procedure: Procedure,
    options: ComparisonOptions,
    table: TableOptions,
    ask_date_order: AskDateOrder | None,
) -> Inputs:
    if len(sources) not in (1, 2):
        raise TidecalError(
            f"A comparison takes one file or two, not {len(sources)}.",
            f"比测需要一个或两个文件，而不是 {len(sources)} 个。",
        )
    tables = table, table.model_copy(update=options.second_table.model_dump(exclude_none=True))
    recordings = [_read(*each, ask_date_order) for each in zip(sources, tables, strict=False)]
    provenance = recordings[0].provenance
    if len(recordings) == 2:
        provenance = _joint_provenance(provenance, recordings[1].provenance)
    undated = tuple(stretch for each in recordings for stretch in each.undated)
    if undated and (len(recordings) == 2 or options.start or options.end):
        raise TidecalError(
            f"{provenance.name}: the controller did not know the time for some of the run, so the "
            "log can be neither cut by --from and --to nor matched with another file. "
            "Compare the whole log by itself.",
            f"{provenance.name}：控制器在部分时段没有时间，因此不能按起止时间截取，"
            "也不能与其他文件对齐。请单独比测整个记录。",
        )

    gauge = _column("gauge", options.gauge, recordings, procedure)
    reference = _column("reference", options.reference, recordings[::-1], procedure)
    if gauge is reference:
        raise TidecalError(
            f'"{gauge.name}" is both the gauge and the reference. Name two columns, '
            "with --gauge and --reference.",
            f"“{gauge.name}”同时被指定为被校仪器和参考标准。请指定两个不同的列。",
        )
    start_s = _instant_s("from", options.start, table.zone, -np.inf)
    end_s = _instant_s("to", options.end, table.zone, np.inf)
    gauge, reference = (_in_window(each, start_s, end_s) for each in (gauge, reference))
    apart = gauge.time_s[0] > reference.time_s[-1] or reference.time_s[0] > gauge.time_s[-1]
    if apart and not undated:
        one, other = _extent(gauge), _extent(reference)
        raise TidecalError(
            f"{provenance.name}: the series share no time: {one.en}, and {other.en}. "
            "Check each table's zone (--zone) and order of dates (--date-order).",
            f"{provenance.name}：两个序列没有共同时段：{one.zh}，{other.zh}。"
            "请检查各表的时区和日期顺序。",
        )
    return Inputs(provenance, gauge, reference, undated)
