"""The annexes of the PDF: each point's budget, and the list of embedded files."""

from collections.abc import Iterable

from tidecal import __version__
from tidecal.budget.result import Budget, Component, PointResult
from tidecal.certificate.blocks import Blocks, Node
from tidecal.certificate.contents import (
    BLANK,
    DISTRIBUTIONS,
    FIT,
    STAGES,
    Column,
    model_facts,
    plain,
)
from tidecal.certificate.particulars import Run
from tidecal.messages import Text


def budget_annex(page: Blocks, number: int, run: Run) -> None:
    budget = run.calibration.budget
    page.heading(2, page.run_title(run), f"A.{number}")
    facts = model_facts(budget)
    if run.calibration.comparison:
        facts.insert(1, (Text("Fit", "拟合方法"), FIT))
    page.add("facts", rows=page.pairs(facts), leads=True)
    components = [each for point in budget.points for each in point.components]
    notes = list(dict.fromkeys(each.note for each in components if each.note))
    for place, point in enumerate(budget.points, 1):
        _point_budget(page, f"{number}/{place}/", budget, point, notes)
    items = [page.lines(each) for each in notes]
    items = [[f"[{mark}] {first}", *rest] for mark, (first, *rest) in enumerate(items, 1)]
    if not all(each.used for each in components):
        unused = Text(
            "A component without a share is not in the sum.", "未列占比的分量不参与合成。"
        )
        items.append(page.lines(unused))
    if items:
        page.add("footnotes", items=items)


def _point_budget(
    page: Blocks, stem: str, budget: Budget, point: PointResult, notes: list[Text]
) -> None:
    def term(symbol: str, key: str, unit: str = "") -> list[Node]:
        kind, name = key.split("/")
        key = f"{kind}/{stem}{name}"
        return [page.figure(key) | {"symbol": symbol, "unit": unit}] if key in page.figures else []

    def title(component: Component) -> Text:
        if not component.note:
            return component.title
        mark, name = f" [{notes.index(component.note) + 1}]", component.title
        both = page.contents.language == "zh-en" and name.zh
        return Text(name.en + mark, name.zh if both else name.say("zh") + mark)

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
            page.words(title(each)),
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


def files_annex(page: Blocks, attachments: Iterable[tuple[str, Text]]) -> None:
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
