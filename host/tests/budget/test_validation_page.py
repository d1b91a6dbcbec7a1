"""Runs each command on the validation page, and checks the table under it."""

import json
import re
import shlex
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[3] / "docs" / "validation.md").read_text("utf-8")
BLOCKS = re.findall(r"```\ntidecal (.*)\n```\n\n(?:\|.*\n){2}((?:\|.*\n)+)", PAGE)
KEYS = {"E": "error", "Result": "error", "Degrees of freedom": "dof", "Verdict": "verdict"}
REPORTED = {"U reported": "U", "Relative U reported": "relative_U"}


def figures(point, label):
    if label in REPORTED:
        return [point["reported"][REPORTED[label]]]
    if label.startswith("Correlations"):
        return [each["r"] for each in point["correlations"]]
    if label.startswith("u("):
        return [each["u"] for each in point["components"] if each["name"] == label[2:-1]]
    return [point[KEYS.get(label, label)]]


def test_no_table_of_results_escapes_the_check():
    assert len(BLOCKS) == PAGE.count("| Published | tidecal |") > 0


@pytest.mark.parametrize(("command", "table"), BLOCKS, ids=range(len(BLOCKS)))
def test_page_gives_todays_figures(cli, root, monkeypatch, command, table):
    monkeypatch.chdir(root)
    points = json.loads(cli(*shlex.split(command), "--json").out)["points"]
    for row in table.splitlines():
        label, _, cell = (each.strip() for each in row.split("|")[1:4])
        stated = cell.replace("−", "-").split(", ")
        found = [each for point in points for each in figures(point, label.partition(" / ")[0])]
        assert stated == [
            value if isinstance(value, str) else f"{value:.{len(text.partition('.')[2])}f}"
            for value, text in zip(found, stated, strict=True)
        ], label
