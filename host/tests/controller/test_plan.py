"""A mistake in a job is found before anything reaches the controller."""

import pytest

from tidecal.controller.plan import make_setup
from tidecal.job.load import load_job
from tidecal.messages import TidecalError
from tidecal.procedures.load import builtin_names, load_procedure


def plan_of(path):
    job = load_job(path)
    return make_setup(job, load_procedure(job.procedure))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("radar-level", "register = 0", "regster = 0", r'regster.*"register"'),
        ("radar-level", 'type = "float32"', "", r"channels\.indication.*needs type"),
        ("radar-level", 'unit = "m"', 'unit = "s"', r"channels\.indication"),
        ("radar-level", 'unit = "m"', "", r"channels\.indication.*Add unit"),
        ("radar-level", 'datum = "12 m"', 'datum = "12"', r"channels\.indication.*unit"),
        ("radar-level", "address = 1", "address = 300", r"1 to 247"),
        ("radar-level", "port = 2", "port = 3", r"channels\.reference\.port"),
        ("radar-level", "port = 2", "port = 1\nbaud = 4800", r"share port 1"),
        ("radar-level", '"R\\r\\n"\nfield', "'R\\r\\n'\nfield", r"double quotes"),
        ("radar-level", 'interval = "1 s"', 'interval = "0.1 s"', r"run\.interval.*0\.25 s"),
        ("radar-level", 'steady_time = "3 s"', "", r"go together"),
        ("radar-level", 'interval = "1 s"', 'duration = "1 h"', r"run\.duration.*no use"),
        ("radar-level", "[channels.reference]", "[channels.standard]", r"reference.*missing"),
        ("radar-level", '# tilt = "1.20 mm"', 'tilt = "1.2 s"', r"tilt"),
        ("radar-level", "9999, -9999", "1e39", r"sentinels"),
        ("rain-cylinder", "3.14, ", "", r"5 numbers for 6 points"),
        ("wave-height", 'name = "HSIG"', "", r"either name"),
        ("clock-24h", 'stop = "operator"', 'tolerance = "5 h"', r"run\.tolerance"),
        ("in-situ", '"14 h"', '"1 year"', r"run\.duration"),
    ],
)
def test_mistake_names_the_file_and_the_key(job, name, old, new, message):
    with pytest.raises(TidecalError, match=rf"(?s)job\.toml.*{message}"):
        plan_of(job(name, (old, new)))


@pytest.mark.parametrize("name", builtin_names())
def test_new_writes_a_job_that_runs_and_never_overwrites_one(cli, tmp_path, name):
    path = tmp_path / "job.toml"
    assert cli("new", name, "--out", path).status == 0
    assert plan_of(path).notes.name == name
    assert "there already" in cli("new", name, "--out", path).err


def test_passes_go_up_and_then_down(job):
    path = job("radar-level", ("[4000]", "[2000, 1000, 3000]"), ("# passes", "passes"))
    assert [step.point for step in plan_of(path).notes.steps] == [
        1000,
        2000,
        3000,
        3000,
        2000,
        1000,
    ]
