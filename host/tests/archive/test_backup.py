import json
import zipfile

import pytest

from tidecal.archive.store import Archive
from tidecal.calibration import calibrate
from tidecal.certificate.lab import load_lab, update_lab
from tidecal.figures import figure_bytes, new_figure
from tidecal.files import Source
from tidecal.job.load import parse_job


@pytest.fixture
def backup(cli, archive, issue, sheet, job_text, tmp_path):
    first = issue(sheet(1), job_text("2020-01-01"))
    issue(sheet(1), job_text("2020-01-02"), replaces=first)
    archive.add_source(sheet(3), job_text("2022-01-01"))
    logo = figure_bytes(new_figure(0.2, 0.2), "png")
    update_lab({"name": "Example Lab"}, Source("logo.png", logo))
    cli("token", "create", "laptop")
    assert cli("archive", "backup", tmp_path / "b.zip").status == 0
    return tmp_path / "b.zip"


@pytest.fixture
def move_house(monkeypatch, tmp_path):
    def move():
        monkeypatch.setenv("TIDECAL_HOME", str(tmp_path / "new" / "home"))
        return tmp_path / "new" / "home"

    return move


def rewrite(path, change):
    with zipfile.ZipFile(path) as bundle:
        members = {name: bundle.read(name) for name in bundle.namelist()}
    change(members)
    with zipfile.ZipFile(path, "w") as bundle:
        for name, data in members.items():
            bundle.writestr(name, data)


def test_a_restored_archive_holds_the_same_but_no_tokens(cli, archive, backup, move_house):
    before = list(archive.db.iterdump())
    home = move_house()
    assert cli("archive", "restore", backup).status == 0
    with Archive.open() as restored:
        assert list(restored.db.iterdump()) == before
    assert "No faults" in cli("archive", "check").out
    assert load_lab().name == "Example Lab" and load_lab().logo
    assert not (home / "tokens.sqlite").exists()


def test_numbers_issued_after_the_backup_are_not_given_again(
    cli, backup, issue, sheet, job_text, move_house
):
    lost = issue(sheet(7), job_text())
    move_house()
    cli("archive", "restore", backup, "--after", lost)
    job = parse_job("job.toml", job_text())
    with Archive.open() as restored:
        number = restored.issue(
            [calibrate([sheet()], job)], job, lambda n: {"a": b""}, prefix="LAB", issued_by=""
        )
    assert (lost[-5:], number[-5:]) == ("-0003", "-0004")


def test_a_backup_taken_while_a_certificate_is_built_is_whole(
    cli, backup, issue, sheet, job_text, tmp_path
):
    def build(number):
        return {"report": cli("archive", "backup", tmp_path / "during.zip").out.encode()}

    number = issue(sheet(7), job_text(), build=build)
    with Archive.open() as archive:
        assert b"certificates: 2)" in archive.certificate_files(number)["report"]


def test_neither_backup_nor_restore_overwrites(cli, backup):
    assert "never overwrites" in cli("archive", "backup", backup).err
    assert "never overwrites" in cli("archive", "restore", backup).err


def test_a_damaged_backup_restores_only_when_told_to(cli, backup, move_house):
    rewrite(backup, lambda members: members.update({max(members): b"changed"}))
    move_house()
    assert "nothing was restored" in cli("archive", "restore", backup).err
    assert "files: 0" in cli("archive", "check").out
    partial = cli("archive", "restore", backup, "--partial")
    assert partial.status == 1
    assert "certificates: 2" in partial.out and "missing or changed" in partial.err


def test_a_backup_of_a_damaged_archive_says_so(cli, archive, sheet, tmp_path):
    archive.add_source(sheet()).path.unlink()
    outcome = cli("archive", "backup", tmp_path / "b.zip")
    assert (outcome.status, "readings.csv" in outcome.err) == (1, True)


def test_a_name_in_the_zip_never_decides_a_path(cli, backup, move_house, tmp_path):
    rewrite(backup, lambda members: members.update({"../stray": b"x", "sources/stray": b"x"}))
    move_house()
    assert cli("archive", "restore", backup).status == 0
    assert list(tmp_path.rglob("stray")) == []


def test_a_cut_off_backup_is_refused(cli, backup, move_house):
    backup.write_bytes(backup.read_bytes()[:-100])
    move_house()
    assert "is damaged" in cli("archive", "restore", backup).err


def test_the_stored_sample_of_version_1_still_opens(cli, samples):
    assert cli("archive", "restore", samples / "archive-v1.zip").status == 0
    (point,) = json.loads(cli("history", "RL-7", "--json").out)["points"]
    assert [each["reported"] for each in point["results"]] == [
        {"error": "10", "U": "2"},
        {"error": "12", "U": "2"},
    ]
    assert "REPLACED" in cli("archive", "search").out
    tracks = json.loads(cli("history", "TG-1", "--json").out)["points"]
    assert [each["quantity"] for each in tracks] == ["largest-error", "datum-shift", "scale", "lag"]
    assert "Example Metrology Centre" in cli("lab").out
