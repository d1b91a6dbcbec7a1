"""The cover and the numbered sections of the PDF, in the order in which they are set."""

import re
from collections.abc import Iterable, Mapping

from tidecal.budget.result import Budget
from tidecal.certificate.annexes import budget_annex, files_annex
from tidecal.certificate.blocks import Blocks, Node
from tidecal.certificate.contents import (
    STAGES,
    STANDARD_KEYS,
    TITLE,
    Column,
    Contents,
    ambient_facts,
    decision_rule,
    evaluation_notes,
    label,
    plain,
    result_columns,
)
from tidecal.certificate.particulars import Run
from tidecal.certificate.printed import by_stage
from tidecal.job.details import Standard
from tidecal.messages import Text

_WIDTHS = {"direction": 1.45, "U": 1.35, "mpe": 1.35}


def lay_out(
    contents: Contents, figures: Mapping[str, str], attachments: Iterable[tuple[str, Text]]
) -> tuple[Node, list[tuple[str, str]]]:
    """The document for the template, and its figures in printed order."""
    page, lab = Blocks(contents, figures), contents.lab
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
    page.add("break")
    page.heading(1, Text("Annex A: uncertainty budget", "附录 A　测量不确定度评定"))
    for number, run in enumerate(contents.runs, 1):
        budget_annex(page, number, run)
    files_annex(page, attachments)
    return document, page.printed


def _basis(page: Blocks) -> None:
    contents, runs = page.contents, page.contents.runs
    page.heading(1, Text("Method", "校准依据"), "1")
    methods = ((run.calibration.budget.title, run.calibration.procedure.method) for run in runs)
    page.add("facts", rows=page.pairs(dict.fromkeys(methods)))

    page.heading(1, Text("Standards used and traceability", "所用计量标准器及溯源"), "2")
    standards = list(dict.fromkeys(s for run in runs for s in run.standards)) or [Standard()]
    optional = ("range", "traceable_to")
    keys = [k for k in STANDARD_KEYS if k not in optional or any(getattr(s, k) for s in standards)]
    columns = [Column(label(Standard, key)) for key in keys]
    widths = [{"name": 1.35, "uncertainty": 1.6, "certificate": 1.15}.get(key, 1) for key in keys]
    rows = [[page.words(str(getattr(each, key) or "")) for key in keys] for each in standards]
    if len({frozenset(run.standards) for run in runs}) > 1:
        columns.append(Column(Text("Used in", "用于")))
        widths.append(0.7)
        for row, standard in zip(rows, standards, strict=True):
            uses = (f"5.{n}" for n, run in enumerate(runs, 1) if standard in run.standards)
            row.append(page.words(", ".join(uses)))
    page.table(columns, widths, rows, "text")

    page.heading(1, Text("Place and conditions", "校准地点及环境条件"), "3")
    if len({(run.ambient, run.first_day, run.last_day) for run in runs}) == 1:
        page.add("facts", rows=page.pairs(contents.visit_facts + ambient_facts(runs[0].ambient)))
    else:
        page.add("facts", rows=page.pairs(contents.visit_facts))
        _conditions_by_run(page)

    page.heading(1, Text("Statements", "声明"), "4")
    page.notes(contents.statements)


def _conditions_by_run(page: Blocks) -> None:
    rows: list[dict[Text, Text | str]] = []
    for run in page.contents.runs:
        days = " – ".join(dict.fromkeys(str(day) for day in (run.first_day, run.last_day) if day))
        row = {Text("Calibration", "校准项目"): page.run_title(run)}
        rows.append({**row, Text("Date", "日期"): days, **dict(ambient_facts(run.ambient))})
    names = list(dict.fromkeys(name for each in rows for name in each))
    cells = [[page.words(each.get(name, "")) for name in names] for each in rows]
    page.table([Column(name) for name in names], [2.2, *[1] * (len(names) - 1)], cells, "text")


def _results(page: Blocks, number: int, run: Run) -> None:
    """A short table stays on one page with its verdict and its plot."""
    calibration, budget = run.calibration, run.calibration.budget
    comparison, title = calibration.comparison, page.run_title(run)
    page.heading(2, title, f"5.{number}")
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
        # So that "待定 Indeterminate" takes one line.
        verdict = max(len(page.figures.get(stem + "verdict", "")) for stem in stems) / 7.5
        wider = {"verdict": max(1.35, verdict), "error": 2.2 if comparison else 1.3}
        widths = [(_WIDTHS | wider).get(name, 1) for name in columns]
        rows = [[page.figure(stem + name) for name in columns] for stem in stems]
        page.table(list(columns.values()), widths, rows, "results")
    _decision(page, number, budget)
    caption = Text(f"Figure {number}. {title.en}", f"图 {number}　{title.say('zh')}")
    if comparison:
        page.heading(3, Text("Comparison with the reference", "与参考标准的比对"))
        rows = [
            [page.words(name), page.figure(f"summary/{number}/{row}", value)]
            for row, (name, value) in enumerate(comparison.summary, 1)
        ]
        page.add("facts", rows=rows, inline=True)
        page.heading(3, Text("Findings", "比对发现"))
        findings = [_with_minus(each.text) for each in comparison.findings]
        page.notes([*findings, *(each.text for each in evaluation_notes(calibration))])
    else:
        caption = Text(f"{caption.en}, unrounded", f"{caption.zh}，未修约")
    page.add("plot", file=f"plot-{number}", lines=page.lines(caption))


def _decision(page: Blocks, number: int, budget: Budget) -> None:
    rule = decision_rule(budget)
    if not (rule and budget.verdict):
        page.add("note", lines=page.lines(Text("Conformity was not assessed.", "未作符合性判定。")))
        return
    name = Text("Verdict", "结论")
    if page.contents.particulars.adjusted:
        stage = STAGES[list(by_stage(budget))[-1]]
        name = Text(f"Verdict, {stage.en.lower()}", f"结论（{stage.zh}）")
    rows = page.pairs([(Text("Decision rule", "判定规则"), _with_minus(rule))])
    rows.append([page.words(name), page.figure(f"result/{number}/verdict")])
    page.add("facts", rows=rows, leads=True, formulas=True)


def _with_minus(text: Text) -> Text:
    """For our own sentences only: a user's hyphen stays a hyphen."""
    return Text(*(re.sub(r"(?<= )-(?=[ \d])", "−", each) for each in (text.en, text.zh)))


def _deviations(page: Blocks) -> None:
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
        title = page.run_title(run)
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
