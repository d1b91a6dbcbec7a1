"""The blocks and cells that certificate.typ sets. Text travels as JSON, never as markup."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from tidecal.certificate.contents import BLANK, STAGES, Column, Contents, plain
from tidecal.certificate.particulars import Run
from tidecal.certificate.printed import by_stage
from tidecal.messages import Text

Node = dict[str, Any]
Facts = Iterable[tuple[Text, Text | str]]


class Blocks:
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
        return {"figure": key, "sign": "±" if re.fullmatch(r"result/\d+/\d+/mpe", key) else ""}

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

    def run_title(self, run: Run) -> Text:
        budget = run.calibration.budget
        stages = list(by_stage(budget))
        if not self.contents.particulars.adjusted or len(stages) > 1:
            return budget.title
        stage = STAGES[stages[0]]
        return Text(
            f"{budget.title.en} ({stage.en.lower()})", f"{budget.title.say('zh')}（{stage.zh}）"
        )
