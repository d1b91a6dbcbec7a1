"""The certificate as blocks and cells, in the order that certificate.typ sets them.

Users' text travels as JSON strings and is never read as markup.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from tidecal import __version__
from tidecal.budget.result import Budget, PointResult
from tidecal.certificate.contents import (
    BLANK,
    DISTRIBUTIONS,
    STAGES,
    STANDARD_KEYS,
    TITLE,
    Column,
    Contents,
    ambient_facts,
    evaluation_notes,
    label,
    model_facts,
    plain,
    result_columns,
)
from tidecal.certificate.particulars import Run
from tidecal.certificate.printed import by_stage
from tidecal.job.details import Standard
from tidecal.messages import Text

Node = dict[str, Any]
Facts = Iterable[tuple[Text, Text | str]]


class Layout:
    """`printed` lists the figures, each with its key, in the order in which the pages show them."""

    def __init__(self, contents: Contents, figures: Mapping[str, str]) -> None:
        self.contents, self.figures = contents, figures
        self.printed: list[tuple[str, str]] = []
        self.blocks: list[Node] = []

    def lines(self, text: Text | str) -> list[str]:
        """Chinese, then English, as far as the certificate's language asks for them."""
        text, language = Text(text) if isinstance(text, str) else text, self.contents.language
        both = (text.zh, text.en) if language == "zh-en" else (text.say(language),)
        return list(dict.fromkeys(filter(None, map(plain, both)))) or [BLANK]

    def words(self, text: Text | str) -> Node:
        return {"lines": self.lines(text)}

    def figure(self, key: str, otherwise: str = BLANK) -> Node:
        if key not in self.figures:
            return self.words(otherwise)
        self.printed.append((key, self.figures[key]))
        return {"figure": key}

    def head(self, column: Column) -> Node:
        unit = plain(column.unit)
        lines = self.lines(column.title) if column.title.en else []
        return {"lines": lines, "symbol": column.symbol, "unit": unit}

    def pairs(self, facts: Facts) -> list[list[Node]]:
        return [[self.words(name), self.words(value)] for name, value in facts]

    def add(self, kind: str, **parts: Any) -> None:
        self.blocks.append({"kind": kind, **parts})

    def heading(self, level: int, text: Text, mark: str = "") -> None:
        self.add("heading", level=level, mark=mark, lines=self.lines(text))

    def notes(self, texts: Iterable[Text]) -> None:
        if items := [self.lines(each) for each in texts]:
            self.add("notes", items=items)

    def table(
        self, columns: Sequence[Column], widths: Sequence[float], rows: Any, style: str, **more: Any
    ) -> None:
        header = [self.head(each) for each in columns]
        self.add("table", header=header, widths=list(widths), rows=rows, style=style, **more)


def lay_out(
    contents: Contents, figures: Mapping[str, str], attachments: Iterable[tuple[str, Text]]
) -> tuple[Node, list[tuple[str, str]]]:
    """The document for the template, and its figures in printed order."""
    page, lab = Layout(contents, figures), contents.lab
    amendment = contents.amendment_statement
    contact = "   ".join(filter(None, (lab.phone, lab.email)))
    document = {
        "language": contents.language,
        "title": page.lines(TITLE),
        "lab": page.lines(lab.names if lab.names.en else Text("(laboratory)", "（实验室名称）")),
        "address": (page.lines(lab.addresses) if lab.addresses.en else [])
        + (page.lines(contact) if contact else []),
        "accreditation": plain(lab.accreditation),
        "logo": lab.logo is not None,
        "number_label": page.lines(Text("Certificate no.", "证书编号")),
        "number": page.figure("number"),
        "marks": [page.lines(each)[0] for each in contents.marks],
        "watermark": ["SIMULATED"] * contents.particulars.simulated
        + [Text("DRAFT", "草稿").say(contents.language)] * (contents.number is None),
        "amendment": page.lines(amendment) if amendment else None,
        "item": page.pairs(contents.item_facts),
        "people": page.pairs(contents.people_facts),
        "dates": page.pairs(contents.date_facts),
        "seal": page.lines(Text("(Laboratory's seal)", "（校准专用章）")),
        "end": page.lines(Text("End of certificate", "证书结束　以下空白")),
        "made": [contents.made.year, contents.made.month, contents.made.day],
        "blocks": page.blocks,
    }
    _basis(page)
    page.add("break")
    page.heading(1, Text("Results", "校准结果"), "5")
    for number, run in enumerate(contents.runs, 1):
        _results(page, number, run)
    _deviations(page)
    page.heading(1, Text("Annex A: uncertainty budget", "附录 A　测量不确定度评定"))
    for number, run in enumerate(contents.runs, 1):
        _budget(page, number, run)
    _embedded(page, attachments)
    return document, page.printed


def _run_title(page: Layout, run: Run) -> Text:
    budget = run.calibration.budget
    stages = list(by_stage(budget))
    if not page.contents.particulars.adjusted or len(stages) > 1:
        return budget.title
    stage = STAGES[stages[0]]
    return Text(
        f"{budget.title.en} ({stage.en.lower()})", f"{budget.title.say('zh')}（{stage.zh}）"
    )


def _basis(page: Layout) -> None:
    contents, runs = page.contents, page.contents.runs
    page.heading(1, Text("Method", "校准依据"), "1")
    methods = ((run.calibration.budget.title, run.calibration.procedure.method) for run in runs)
    page.add("facts", rows=page.pairs(dict.fromkeys(methods)))

    page.heading(1, Text("Standards used and traceability", "所用计量标准器及溯源"), "2")
    standards = list(dict.fromkeys(s for run in runs for s in run.standards)) or [Standard()]
    optional = ("range", "traceable_to")
    keys = [k for k in STANDARD_KEYS if k not in optional or any(getattr(s, k) for s in standards)]
    page.table(
        [Column(label(Standard, key)) for key in keys],
        [{"name": 1.35, "uncertainty": 1.35, "certificate": 1.15}.get(key, 1) for key in keys],
        [[page.words(str(getattr(each, key) or "")) for key in keys] for each in standards],
        "text",
    )

    page.heading(1, Text("Place and conditions", "校准地点及环境条件"), "3")
    if len({(run.ambient, run.first_day, run.last_day) for run in runs}) == 1:
        page.add("facts", rows=page.pairs(contents.visit_facts + ambient_facts(runs[0].ambient)))
    else:
        page.add("facts", rows=page.pairs(contents.visit_facts))
        for run in runs:
            days = dict.fromkeys(str(day) for day in (run.first_day, run.last_day) if day)
            page.heading(3, _run_title(page, run))
            facts = [(Text("Date", "日期"), " – ".join(days)), *ambient_facts(run.ambient)]
            page.add("facts", rows=page.pairs(facts))

    page.heading(1, Text("Statements", "声明"), "4")
    page.notes(contents.statements)


def _results(page: Layout, number: int, run: Run) -> None:
    calibration, budget = run.calibration, run.calibration.budget
    page.heading(2, _run_title(page, run), f"5.{number}")
    stages = by_stage(budget)
    for stage, points in stages.items():
        if len(stages) > 1:
            page.heading(3, STAGES[stage])
        stems = [f"result/{number}/{place}/" for place, _ in points]
        columns = {
            name: column
            for name, column in result_columns(calibration).items()
            if any(stem + name in page.figures for stem in stems)
        }
        widths = [
            {"k": 0.85, "U": 1.25, "mpe": 1.25, "verdict": 1.25}.get(name, 1) for name in columns
        ]
        rows = [[page.figure(stem + name) for name in columns] for stem in stems]
        page.table(list(columns.values()), widths, rows, "results")
    decision = []
    if budget.decision_rule:
        decision += page.pairs([(Text("Decision rule", "判定规则"), budget.decision_rule)])
    if budget.verdict:
        name = Text("Verdict", "结论")
        name = Text("Verdict, as left", "结论（调整后）") if "as-left" in stages else name
        decision.append([page.words(name), page.figure(f"result/{number}/verdict")])
    if decision:
        page.add("facts", rows=decision)
    else:
        page.add("note", lines=page.lines(Text("Conformity was not assessed.", "未作符合性判定。")))
    if comparison := calibration.comparison:
        page.heading(3, Text("Comparison with the reference", "与参考标准的比对"))
        rows = [
            [page.words(name), page.figure(f"summary/{number}/{row}", value)]
            for row, (name, value) in enumerate(comparison.summary, 1)
        ]
        page.add("facts", rows=rows, inline=True)
        page.heading(3, Text("Findings", "比对发现"))
        page.notes(each.text for each in comparison.findings)
    page.add("plot", file=f"plot-{number}")


def _deviations(page: Layout) -> None:
    page.heading(1, Text("Deviations and struck readings", "偏离及划去的读数"), "6")
    page.notes(page.contents.deviations or [Text("No deviation is declared.", "无偏离说明。")])
    struck = [run for run in page.contents.runs if run.calibration.budget.struck]
    compared = [each.comparison for each in page.contents.calibrations if each.comparison]
    typed = [w.text for each in compared for w in each.warnings if w.code == "reading-struck"]
    page.notes(typed)
    if any(each.n_rejected for each in compared):
        aside = Text(
            "The readings that the comparison set aside are counted with its results.",
            "比对中剔除的读数个数见校准结果。",
        )
        page.notes([aside])
    elif not (struck or typed):
        page.notes([Text("No reading was struck out.", "无划去的读数。")])
    for run in struck:
        budget, columns = run.calibration.budget, run.calibration.procedure.columns
        title = _run_title(page, run)
        page.heading(3, Text(f"Struck readings: {title.en}", f"划去的读数：{title.say('zh')}"))
        rows = []
        for reading in budget.struck:
            values = [(columns[name], value) for name, value in reading.values.items()]
            read = Text(
                "; ".join(f"{c.title.en} {value:f} {c.unit}" for c, value in values),
                "；".join(f"{c.title.say('zh')} {value:f} {c.unit}" for c, value in values),
            )
            point = "" if reading.point is None else f"{reading.point.normalize():f}"
            cells: list[Text | str] = [str(reading.number), point, read, reading.struck or ""]
            rows.append([page.words(each) for each in cells])
        heads = [
            Column(Text("No.", "序号")),
            Column(Text("Point", "校准点"), unit=budget.point_unit),
            Column(Text("Reading", "读数")),
            Column(Text("Reason", "原因")),
        ]
        page.table(heads, [0.5, 0.8, 3, 3], rows, "text")


def _budget(page: Layout, number: int, run: Run) -> None:
    budget = run.calibration.budget
    page.heading(2, _run_title(page, run), f"A.{number}")
    page.add("facts", rows=page.pairs(model_facts(budget)), inline=True)
    for place, point in enumerate(budget.points, 1):
        _point_budget(page, f"{number}/{place}/", budget, point)
    components = [each for point in budget.points for each in point.components]
    notes = [
        Text(f"{c.title.en}: {c.note.en}", f"{c.title.say('zh')}：{c.note.say('zh')}")
        for c in components
        if c.note
    ]
    if not all(each.used for each in components):
        notes.append(
            Text(
                "A component without a share does not enter the sum.", "未列占比的分量不参与合成。"
            )
        )
    page.notes(dict.fromkeys([*notes, *(each.text for each in evaluation_notes(run.calibration))]))


def _point_budget(page: Layout, stem: str, budget: Budget, point: PointResult) -> None:
    def term(symbol: str, key: str, unit: str = "") -> list[Node]:
        kind, name = key.split("/")
        key = f"{kind}/{stem}{name}"
        return [page.figure(key) | {"symbol": symbol, "unit": unit}] if key in page.figures else []

    caption = []
    if point.point is not None:
        caption += [
            page.words(Text("Point", "校准点")),
            *term("", "result/point", budget.point_unit),
        ]
    caption += term("", "result/direction")
    if page.contents.particulars.adjusted:
        caption.append(page.words(STAGES[point.stage]))
    rows = [
        [
            page.words(each.title),
            page.words(each.type),
            page.words(DISTRIBUTIONS[each.distribution]),
            page.figure(f"budget/{stem}u/{each.name}") | {"unit": plain(each.unit)},
            page.figure(f"budget/{stem}c/{each.name}"),
            page.figure(f"budget/{stem}contribution/{each.name}"),
            page.figure(f"budget/{stem}share/{each.name}") if each.used else page.words(BLANK),
            page.figure(f"budget/{stem}dof/{each.name}"),
        ]
        for each in point.components
    ]
    totals = [
        *term("n", "budget/n"),
        *term("u_c", "budget/u_c", budget.unit),
        *term("ν_eff", "budget/dof"),
        *term("k", "result/k"),
        *term("p", "budget/coverage", "%"),
        *term("U", "result/U", budget.unit),
    ]
    if chance := term("", "budget/conformity", "%"):
        totals += [page.words(Text("Probability of conformity", "合格概率")), *chance]
    heads = [
        Column(Text("Source", "不确定度来源")),
        Column(Text("Type", "类别")),
        Column(Text("Distribution", "分布")),
        Column(Text(""), "u"),
        Column(Text(""), "c"),
        Column(Text(""), "|c|u", budget.unit),
        Column(Text("Share / %", "占比 / %")),
        Column(Text(""), "ν"),
    ]
    widths = [3.5, 0.6, 1.55, 1.6, 1.05, 1.3, 0.95, 0.7]
    page.table(heads, widths, rows, "budget", caption=caption, totals=totals)


def _embedded(page: Layout, attachments: Iterable[tuple[str, Text]]) -> None:
    page.heading(1, Text("Annex B: embedded data", "附录 B　内嵌数据"))
    signed = Text(
        "The PDF is digitally signed; a printout carries no signature.",
        "本 PDF 带有数字签名；打印件不带签名。",
    )
    page.notes(
        [
            Text(
                "The PDF holds the files below. The command “tidecal verify” recomputes the "
                "results from them and compares them with these pages.",
                "本 PDF 内嵌下列文件。命令“tidecal verify”据此重新计算，并与本证书所印结果比较。",
            ),
            *[signed] * page.contents.signed,
        ]
    )
    rows = page.pairs((purpose, name) for name, purpose in attachments)
    rows += page.pairs([(Text("Software", "软件"), f"tidecal {__version__}")])
    rows.append([page.words(Text("Fingerprint", "数据指纹")), page.figure("fingerprint")])
    page.add("facts", rows=rows, inline=True, small=True)
