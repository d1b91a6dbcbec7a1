import io
import sys
from contextlib import ExitStack

import pytest

from tidecal.controller.field_run import start_run
from tidecal.controller.link import Link
from tidecal.demo import demo_job_text, operate
from tidecal.job.load import parse_job
from tidecal.procedures.load import load_procedure
from tidecal.simulation import virtual_controller


@pytest.fixture
def make_board(needs_micropython):
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(virtual_controller(**options))


@pytest.fixture
def board(make_board):
    return make_board()


@pytest.fixture
def job(tmp_path, monkeypatch):
    """Writes a built-in procedure's job into the working folder, with replacements."""
    monkeypatch.chdir(tmp_path)

    def write(name="radar-level", *edits):
        text = demo_job_text(name)
        for old, new in edits:
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "job.toml").write_text(text, "utf-8")
        return "job.toml"

    return write


@pytest.fixture
def typing(monkeypatch):
    def feed(*lines):
        data = "".join(f"{line}\n" for line in lines).encode()
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data), "utf-8"))

    return feed


@pytest.fixture
def leave_a_log():
    """Runs the radar example to its end without copying the log. Gives the run's name."""

    def run(board):
        job = parse_job("job.toml", demo_job_text("radar-level"))
        with Link(board.port) as link:
            field_run = start_run(link, job, load_procedure("radar-level"))
            operate(field_run)
            link.ask("do_finish", run=field_run.name)
        return field_run.name

    return run
