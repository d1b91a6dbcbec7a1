"""The raw record as a workbook: details, results, budget and readings, with numbers as numbers."""

import io
import math
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from tidecal.calibration import Calibration
from tidecal.certificate.contents import (
    DISTRIBUTIONS,
    DRAFT,
    STAGES,
    STANDARD_KEYS,
    Contents,
    ambient_facts,
    decision_rule,
    evaluation_notes,
    label,
    model_facts,
    plain,
    result_columns,
)
from tidecal.certificate.manifest import sha256
from tidecal.certificate.printed import DIRECTIONS, VERDICTS, reported
from tidecal.job.details import Standard
from tidecal.messages import Text

MAX_PAIRS = 200_000

Value = Text | str | Decimal | float | date | None

_STAGE, _POINT, _TIME = (
    Text("Stage", "阶段"),
    Text("Point", "校准点"),
    Text("Time (UTC)", "时间（UTC）"),
)
_DIRECTION = Text("Direction", "行程")


class _Sheet:
    def __init__(
        self,
        book: Workbook,
        contents: Contents,
        title: Text,
        widths: Sequence[int],
        frozen: int = 0,
    ) -> None:
        self.language = contents.language
        self.sheet = book.create_sheet(title.say(self.language))
        self.sheet.page_setup.orientation = "landscape"
        if frozen:
            self.sheet.freeze_panes = f"A{len(contents.marks) + frozen + 1}"
        for column, width in enumerate(widths, 1):
            self.sheet.column_dimensions[get_column_letter(column)].width = width
        for mark in contents.marks:
            cell = self.cell(mark)
            cell.font = Font(bold=True, color="B3261E")
            self.sheet.append([cell])

    def cell(self, value: Value) -> Any:
        if isinstance(value, Text):
            value = value.say(self.language)
        if isinstance(value, float) and math.isinf(value):
            value = "∞"
        if isinstance(value, datetime):
            value = value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value
        cell: Any = WriteOnlyCell(self.sheet)
        cell.value = plain(value) if isinstance(value, str) else value
        if isinstance(value, str):
            # Otherwise "=1+1" is a formula and "#N/A" an error, on saving or on the next edit.
            cell.data_type, cell.quotePrefix = "s", True
        elif isinstance(value, Decimal):
            places = min(30, max(0, -int(value.as_tuple().exponent)))
            cell.number_format = "0." + "0" * places if places else "0"
        return cell

    def row(self, *values: Value) -> None:
        self.sheet.append([self.cell(each) for each in values])

    def header(self, *titles: Value) -> None:
        cells = [self.cell(each) for each in titles]
        for cell in cells:
            cell.font = Font(bold=True)
            cell.fill = PatternFill("solid", fgColor="EDF1F6")
            cell.alignment = Alignment(wrap_text=len(cells) > 1, vertical="center")
        self.sheet.append(cells)


def _in(title: Text | str, unit: str) -> Text:
    title = Text(title) if isinstance(title, str) else title
    if not unit:
        return title
    return Text(f"{title.en} ({unit})", title.zh and f"{title.zh}（{unit}）")


def write_record(contents: Contents) -> bytes:
    book = Workbook(write_only=True)
    book.properties.creator = "tidecal"
    _details(_Sheet(book, contents, Text("Details", "基本信息"), [42, 44, *[26] * 5]), contents)
    results = _Sheet(book, contents, Text("Results", "结果"), [52, *[18] * 17])
    budgets = _Sheet(book, contents, Text("Budget", "不确定度"), [24, 14, 16, 52, *[18] * 9])
    for number, each in enumerate(contents.calibrations, 1):
        _results(results, each)
        _budget(budgets, each)
        ending = f" {number}" if len(contents.runs) > 1 else ""
        title = Text(f"Readings{ending}", f"读数{ending}")
        _readings(_Sheet(book, contents, title, [20] * 16, 2 if each.comparison else 1), each)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _details(sheet: _Sheet, contents: Contents) -> None:
    sheet.header(Text("Raw record of calibration", "校准原始记录"))
    amendment = contents.amendment_statement
    facts: Iterable[tuple[Text, Value]] = (
        (Text("Certificate no.", "证书编号"), contents.number or DRAFT),
        *([(Text("Amendment", "修改"), amendment)] if amendment else []),
        (Text("Laboratory", "实验室"), contents.lab.names),
        *contents.item_facts,
        *contents.date_facts,
        *contents.visit_facts,
        *contents.people_facts,
        *((Text("Deviation", "偏离"), each) for each in contents.deviations),
    )
    for fact in facts:
        sheet.row(*fact)
    for run in contents.runs:
        sheet.row()
        sheet.header(run.calibration.budget.title)
        sheet.row(Text("Method", "校准依据"), run.calibration.procedure.method)
        sheet.row(Text("Date", "日期"), run.first_day, run.last_day)
        for fact in ambient_facts(run.ambient):
            sheet.row(*fact)
        for source in run.calibration.sources:
            sheet.row(Text("File and SHA-256", "文件及 SHA-256"), source.name, sha256(source.data))
        sheet.header(*(label(Standard, key) for key in STANDARD_KEYS))
        for standard in run.standards:
            sheet.row(*(getattr(standard, key) for key in STANDARD_KEYS))


def _results(sheet: _Sheet, calibration: Calibration) -> None:
    budget = calibration.budget
    rows: list[dict[str, Value]] = []
    for point in budget.points:
        row: dict[str, Value] = {name: Decimal(text) for name, text in reported(point).items()}
        row["direction"] = DIRECTIONS[point.direction] if point.direction else None
        row["verdict"] = VERDICTS[point.verdict] if point.verdict else None
        rows.append(row)
    columns = {
        name: _in(column.symbol if name in ("U", "k") else column.title, column.unit)
        for name, column in result_columns(calibration).items()
        if any(row.get(name) is not None for row in rows)
    }
    sheet.header(budget.title)
    sheet.header(_STAGE, *columns.values())
    for point, row in zip(budget.points, rows, strict=True):
        sheet.row(STAGES[point.stage], *(row.get(name) for name in columns))
    if rule := decision_rule(budget):
        sheet.row(Text("Decision rule", "判定规则"), rule)
    if budget.verdict:
        sheet.row(Text("Verdict", "结论"), VERDICTS[budget.verdict])
    if comparison := calibration.comparison:
        sheet.row()
        titles = [term.title for term in comparison.terms]
        for name, text in comparison.summary:
            if name not in titles:
                sheet.row(name, text)
        value, unit = Text("Value", "数值"), Text("Unit", "单位")
        sheet.header(Text("Term", "拟合项"), value, "U", unit, Text("Unrounded", "未修约"), "u")
        for term in comparison.terms:
            shown = Decimal(term.reported_value), Decimal(term.reported_U)
            sheet.row(term.title, *shown, term.unit, term.estimate.value, term.estimate.u)
        for finding in comparison.findings:
            sheet.row(Text("Finding", "比对发现"), finding.text)
    sheet.row()


def _budget(sheet: _Sheet, calibration: Calibration) -> None:
    budget = calibration.budget
    sheet.header(budget.title)
    for fact in model_facts(budget):
        sheet.row(*fact)
    where = (_STAGE, _in(_POINT, budget.point_unit), _DIRECTION)
    places = [
        (STAGES[p.stage], p.point, DIRECTIONS[p.direction] if p.direction else None)
        for p in budget.points
    ]
    sheet.header(
        *where,
        Text("Source", "不确定度来源"),
        Text("Type", "类别"),
        Text("Distribution", "分布"),
        "u",
        Text("Unit of u", "u 的单位"),
        "c",
        _in("|c|u", budget.unit),
        Text("Share", "占比"),
        "ν",
        Text("In the sum", "参与合成"),
    )
    for place, point in zip(places, budget.points, strict=True):
        for c in point.components:
            used = Text("yes", "是") if c.used else Text("no", "否")
            kind = (c.title, c.type, DISTRIBUTIONS[c.distribution])
            sheet.row(*place, *kind, c.u, c.unit, c.c, c.contribution, c.share, c.dof, used)
    sheet.row()
    sheet.header(Text("Unrounded", "未修约"))
    error, s, u_c, expanded = (_in(t, budget.unit) for t in (budget.measurand, "s", "u_c", "U"))
    sheet.header(*where, error, "n", s, u_c, "ν_eff", "k", expanded)
    for place, p in zip(places, budget.points, strict=True):
        sheet.row(*place, p.error, p.n, p.s, p.u_c, p.dof, p.k, p.U)
    for note in evaluation_notes(calibration):
        sheet.row(Text("Note", "说明"), note.text)
    sheet.row()


def _readings(sheet: _Sheet, calibration: Calibration) -> None:
    if calibration.readings is None:
        _pairs(sheet, calibration)
        return
    columns = calibration.procedure.columns
    # The budget also knows the readings that the job struck out.
    struck = {each.number: each.struck for each in calibration.budget.struck}
    usual = calibration.job.calibration.stage if calibration.job else "as-found"
    sheet.header(
        Text("No.", "序号"),
        Text("Found at", "出处"),
        _TIME,
        _STAGE,
        _in(_POINT, calibration.procedure.point_unit),
        _DIRECTION,
        *(_in(each.title, each.unit) for each in columns.values()),
        Text("Struck out because", "划去原因"),
    )
    for each in calibration.readings.rows:
        sheet.row(
            each.number,
            each.origin,
            each.time,
            STAGES[each.stage or usual],
            each.point,
            DIRECTIONS[each.direction] if each.direction else None,
            *(each.values.get(name) for name in columns),
            struck.get(each.number, each.struck),
        )


def _pairs(sheet: _Sheet, calibration: Calibration) -> None:
    assert calibration.comparison
    trace = calibration.comparison.trace
    sheet.row(
        Text(
            f"The pairs that were fitted, {min(len(trace.time_s), MAX_PAIRS)} of "
            f"{len(trace.time_s)}. Every raw sample is in the file that the PDF embeds.",
            f"参与拟合的 {len(trace.time_s)} 对数据中的 {min(len(trace.time_s), MAX_PAIRS)} 对。"
            "全部原始采样见 PDF 内嵌文件。",
        )
    )
    sheet.header(
        _TIME if trace.dated else Text("Time (s), undated", "时间（s），无日期"),
        _in(Text("Reference", "标准值"), "mm"),
        _in(Text("Indication", "示值"), "mm"),
        _in(Text("Difference", "差值"), "mm"),
        _in(Text("Residual", "残差"), "mm"),
    )
    arrays = (trace.time_s, trace.reference_mm, trace.difference_mm, trace.residual_mm)
    for time_s, reference, difference, residual in zip(
        *(each[:MAX_PAIRS].tolist() for each in arrays), strict=True
    ):
        when = datetime.fromtimestamp(time_s, UTC).replace(tzinfo=None) if trace.dated else time_s
        sheet.sheet.append([when, reference, reference + difference, difference, residual])
