"""Budgets in a narrow terminal and in legacy code pages."""

import io
import re
from collections import Counter
from contextlib import redirect_stdout

import pytest
from rich.cells import cell_len

from tidecal.cli.budget import print_budget
from tidecal.cli.procedures import procedures
from tidecal.files import Source
from tidecal.procedures.load import builtin_names, load_procedure, parse_procedure
from tidecal.tomlfile import toml_text


@pytest.fixture
def shown(monkeypatch):
    """What a function prints. A character that the code page lacks raises."""

    def shown(function, *arguments, columns=80, encoding="utf-8"):
        monkeypatch.setenv("COLUMNS", str(columns))
        with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding)) as stream:
            function(*arguments)
        stream.seek(0)
        return stream.read()

    return shown


@pytest.mark.parametrize("encoding", ["utf-8", "gbk", "cp1252", "ascii"])
@pytest.mark.parametrize("name", ["clock-24h", "wave-frequency", "rain-cylinder-QXYL-05"])
def test_budget_fits_80_columns_and_loses_no_figure(shown, published, name, encoding):
    budget = published(name, mpe="0.5 % of reading")
    narrow, wide = (shown(print_budget, budget, columns=n, encoding=encoding) for n in (80, 300))
    assert max(map(cell_len, narrow.splitlines())) < 80
    in_narrow, in_wide = (Counter(re.findall(r"-?\d[\d.e-]*", text)) for text in (narrow, wide))
    assert in_narrow >= in_wide
    assert "Smaller than" in narrow


def test_symbols_are_spelled_out_where_the_code_page_lacks_them(shown, published):
    text = shown(print_budget, published("rain-cylinder-QXYL-05"), columns=300, encoding="cp1252")
    assert all(each in text for each in ("dof_eff", " inf", "s/sqrt(n)", "|E| <= MPE", "±0.05"))


@pytest.mark.parametrize("encoding", ["gbk", "cp1252"])
def test_procedures_fit_80_columns(shown, encoding):
    text = "".join(shown(procedures, name, encoding=encoding) for name in [None, *builtin_names()])
    assert max(map(cell_len, text.splitlines())) < 80
    assert ("雨量量筒" in text) == (encoding == "gbk")


@pytest.mark.parametrize("encoding", ["utf-8", "gbk", "cp1252"])
@pytest.mark.parametrize("name", builtin_names())
def test_procedure_redirected_to_a_file_reads_back(shown, name, encoding):
    data = shown(procedures, name, True, encoding=encoding).encode(encoding)
    copy = parse_procedure("own.toml", toml_text(Source("own.toml", data)))
    assert copy.model_dump() == load_procedure(name).model_dump()
