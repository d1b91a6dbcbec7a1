import json
import subprocess
import sys

import openpyxl
import pytest

from tidecal.calibration import calibrate
from tidecal.files import read_source
from tidecal.job.load import parse_job
from tidecal.messages import TidecalError
from tidecal.procedures.load import builtin_names, load_procedure


@pytest.fixture
def radar(examples):
    return ("budget", examples / "radar-level.csv", "--procedure", "radar-level")


def test_json_has_the_promised_keys(cli, radar):
    document = json.loads(cli(*radar, "--json").out)
    assert (document["format"], document["procedure"], document["unit"]) == (1, "radar-level", "mm")
    (point,) = document["points"]
    expected = {
        "point": 4000,
        "n": 10,
        "error": 10,
        "s": 0.4714,
        "u_c": 0.9497,
        "k": 2,
        "U": 1.8993,
    }
    assert {key: point[key] for key in expected} == pytest.approx(expected, abs=1e-4)
    assert (point["reported"]["error"], point["reported"]["U"]) == ("10", "2")
    assert (point["verdict"], document["warnings"]) == (None, [])
    first, second = point["components"][:2]
    assert (first["name"], first["c"], first["dof"], first["used"]) == ("repeatability", 1, 9, True)
    assert first["u"] == first["contribution"] == point["s"]
    assert (second["dof"], second["used"]) == (None, False)


def test_terminal_shows_the_budget_and_a_failure_is_a_result(cli, radar, monkeypatch):
    monkeypatch.setenv("COLUMNS", "140")
    outcome = cli(*radar, "--set", "mpe='6 mm'", "--trials", "10000")
    lines = [" ".join(line.split()) for line in outcome.out.splitlines()]
    assert outcome.status == 0
    assert "Source Type Distribution u c Contribution/mm Share ν Note" in lines
    assert "Invar scale B rectangular 0.1905 mm -1 0.1905 4.0 % ∞" in lines
    assert "4000 4000 4010 10 2 2 ±6 fail < 0.1 %" in lines
    assert "Monte Carlo, 10,000 trials, seed 1" in outcome.out


def test_warnings_go_to_stderr_and_all_prints_in_gbk(cli, examples):
    outcome = cli("budget", examples / "rain-cylinder-QXYL-05.csv", "--procedure", "rain-cylinder")
    assert outcome.err.startswith("warning: The effective degrees of freedom are low")
    assert "warning" not in outcome.out
    text = outcome.out + outcome.err + cli("procedures").out
    for name in builtin_names():
        text += cli("procedures", name).out + cli("procedures", name, "--toml").out
    assert text.encode("gbk").decode("gbk") == text


def test_exit_status(cli, radar):
    assert cli(*radar, "--set", "mpe").status == 2
    assert cli(*radar, "--set", "mpe=5").status == 1
    outcome = cli(*radar[:2])
    assert (outcome.status, outcome.out) == (1, "")
    assert "Give --procedure or --job" in outcome.err


def test_own_procedure_is_found_beside_its_job(cli, radar, tmp_path):
    text = cli("procedures", "radar-level", "--toml").out.replace('"1.20 mm"', '"0 mm"')
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "guided.toml").write_text(text, "utf-16")
    job = "format = 1\nprocedure = 'own\\guided.toml'\n"
    job += '[[strike]]\nreading = 3\nreason = "Wake\\u001b[2J"'
    (tmp_path / "job.toml").write_text(job, "utf-8")
    out = cli(*radar[:2], "--job", tmp_path / "job.toml").out
    assert "Tilt of the radar B rectangular 0 mm" in " ".join(out.split())
    assert "Struck out: reading 3 (row 4): Wake [2J" in out


def test_job_without_a_folder_cannot_name_a_file(radar, tmp_path):
    path = tmp_path / "own.toml"
    path.write_text(load_procedure("radar-level").text, "utf-8")
    job = parse_job("job", f"format = 1\nprocedure = '{path}'")
    with pytest.raises(TidecalError, match="is not built in"):
        calibrate([read_source(radar[1])], job)


def test_budget_of_a_table_loads_no_heavy_library(radar):
    script = (
        "import atexit, sys; from tidecal.cli import main; "
        "heavy = {'pint', 'scipy', 'numpy', 'GTC', 'matplotlib', 'construct'}; "
        "atexit.register(lambda: print(heavy & set(sys.modules))); main(sys.argv[1:])"
    )
    command = [sys.executable, "-c", script, *map(str, radar), "--json"]
    assert subprocess.check_output(command).splitlines()[-1] == b"set()"


def test_flags_settle_what_a_table_leaves_open_and_win_over_the_job(cli, tmp_path):
    table, job = tmp_path / "t.csv", tmp_path / "job.toml"
    table.write_text("point;indication;備註\n400;401,000;許\n400;401,200;\n", "big5")
    job.write_text('format = 1\nprocedure = "radar-level"\n[table]\nunit = "m"', "utf-8")
    flags = ("--decimal", ",", "--unit", "cm", "--encoding", "big5")
    outcome = cli("budget", table, "--job", job, "--json", *flags)
    (point,) = json.loads(outcome.out)["points"]
    assert (point["point"], point["error"]) == (4000, 11)
    assert "備註" in outcome.err
    assert cli("budget", table, "--job", job, "--decimal", ";").status == 2


def test_sheet_is_chosen_by_a_flag(cli, tmp_path):
    workbook = openpyxl.Workbook()
    for error in (1, 2):
        sheet = workbook.create_sheet(f"gauge {error}")
        for row in (["point (mm)", "indication (mm)"], *[[100, 100 + error]] * 2):
            sheet.append(row)
    workbook.save(tmp_path / "t.xlsx")
    command = ("budget", tmp_path / "t.xlsx", "--procedure", "radar-level", "--json")
    assert "--sheet" in cli(*command).err
    assert json.loads(cli(*command, "--sheet", "gauge 2").out)["points"][0]["error"] == 2


def test_job_and_procedure_mixed_up(cli, radar, tmp_path):
    job, own = tmp_path / "job.toml", tmp_path / "own.toml"
    job.write_text('format = 1\nprocedure = "level-standard"', "utf-8")
    own.write_text(load_procedure("radar-level").text, "utf-8")
    assert "this is a job, not a procedure" in cli(*radar[:3], job).err
    assert "this is a procedure, not a job" in cli(*radar, "--job", own).err
    assert "is for level-standard, but" in cli(*radar, "--job", job).err
