"""What is promised for good: the exported functions, and the commands."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import tidecal
from tidecal import public
from tidecal.cli import COMMANDS

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_examples_of_the_public_functions_hold(monkeypatch):
    monkeypatch.chdir(Path(tidecal.__file__).parent / "procedures" / "examples")
    failed, tried = doctest.testmod(public)
    assert (failed, tried > 5) == (0, True)


def test_released_arguments_stay():
    released = {
        "load_procedure": ["name_or_path", "folder"],
        "load_job": ["path"],
        "load_readings": ["path", "procedure", "job"],
        "evaluate": ["paths", "procedure", "job", "settings", "monte_carlo"],
        "certify": ["calibrations", "job", "language", "issue"],
    }
    assert set(tidecal.__all__) == {*released, "TidecalError"}
    for name, arguments in released.items():
        found = list(inspect.signature(getattr(tidecal, name)).parameters)
        assert found[: len(arguments)] == arguments


def test_log_gives_its_readings_and_a_missing_file_the_public_error():
    log, radar = ROOT / "host/tests/samples/log-1-points.tcl", tidecal.load_procedure("radar-level")
    assert sum(row.struck is None for row in tidecal.load_readings(log, radar).rows) == 10
    with pytest.raises(tidecal.TidecalError, match="no such file"):
        tidecal.evaluate("absent.csv", procedure=radar)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_and_flag_is_in_the_reference(cli, command):
    done = cli(command, "--help")
    page = (ROOT / "docs/reference.md").read_text("utf-8")
    row = re.search(rf"(?m)^\| `{command}\b.*", page)[0]
    flags = set(re.findall(r"(?m)^  (--[a-z-]+)", done.out))
    assert done.status == 0 and [flag for flag in flags if flag not in row] == []


def test_wrong_usage_exits_with_2(cli):
    assert [cli(*words).status for words in ((), ("budge",), ("decode",))] == [2, 2, 2]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_of_the_manual_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
