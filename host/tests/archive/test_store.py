import hashlib
import sqlite3
from itertools import permutations

import pytest

from tidecal.archive.check import check_archive
from tidecal.archive.history import instrument_history
from tidecal.archive.search import search
from tidecal.archive.store import Archive
from tidecal.files import Source
from tidecal.messages import TidecalError
from tidecal.procedures.load import load_procedure

STRIKE = '[[strike]]\nreading = 1\nreason = "splash"\n'


def stored_error(archive):
    (track,) = instrument_history(archive, "RL-7").tracks
    (observation,) = track.observations
    return observation.result.error


def test_importing_a_log_twice_changes_no_byte(archive, log, tidecal_home):
    def snapshot():
        return {path: path.read_bytes() for path in tidecal_home.rglob("*") if path.is_file()}

    first = archive.add_source(log)
    before = snapshot()
    again = archive.add_source(Source("renamed.tcl", log.data), archive.job_of(first.sha256).text)
    assert (first.is_new, again.is_new) == (True, False)
    assert snapshot() == before
    assert first.path.read_bytes() == log.data
    assert first.path.name == hashlib.sha256(log.data).hexdigest() + ".tcl"
    assert archive.problem_of(first.sha256) is None


@pytest.mark.parametrize("order", list(permutations((40, 20, 0))))
def test_only_the_longest_pull_of_a_run_is_listed_and_all_are_kept(archive, log, order):
    pulls = {
        cut: archive.add_source(Source("run.tcl", log.data[: len(log.data) - cut])) for cut in order
    }
    assert [each.id for each in search(archive)] == [pulls[0].sha256]
    assert archive.source(pulls[40].sha256).data == log.data[:-40]


def test_logs_that_only_start_alike_are_both_listed(archive, log):
    archive.add_source(Source("a.tcl", log.data + b"a"))
    archive.add_source(Source("b.tcl", log.data + b"bb"))
    assert len(search(archive)) == 2


def test_a_revised_job_passes_to_a_later_pull_and_survives_a_repeated_one(archive, log, job_text):
    early = archive.add_source(Source("run.tcl", log.data[:-40]))
    own = archive.job_of(early.sha256).text
    archive.revise(early.sha256, job_text(serial="NEW-1"))
    archive.add_source(log, own)
    archive.add_source(log, own)
    assert [each.serial for each in search(archive)] == ["NEW-1"]


def test_a_file_that_cannot_be_evaluated_is_stored_with_the_reason(archive, log, job_text):
    stump = archive.add_source(Source("stump.tcl", log.data[:30]))
    words = archive.add_source(Source("words.csv", b"no,numbers\nat,all\n"), job_text())
    for each in (stump, words):
        assert each.path.is_file()
        assert archive.problem_of(each.sha256)
    assert [each.name for each in search(archive, serial="RL-7")] == ["words.csv"]


def test_striking_a_reading_revises_the_result_and_can_be_undone(archive, sheet, job_text):
    stored = archive.add_source(sheet(10), job_text())
    archive.revise(stored.sha256, job_text(more=STRIKE))
    assert stored_error(archive) == pytest.approx(89 / 9)
    archive.revise(stored.sha256, job_text())
    assert stored_error(archive) == pytest.approx(10)


def test_a_path_in_a_stored_job_is_never_followed(archive, sheet, job_text, tmp_path):
    path = tmp_path / "own.toml"
    path.write_text(load_procedure("radar-level").text, encoding="utf-8")
    stored = archive.add_source(sheet(), job_text(procedure=path.as_posix()))
    assert archive.job_of(stored.sha256).procedure_text is None
    assert "not built in" in archive.problem_of(stored.sha256)


def test_a_name_never_decides_the_path(archive, tidecal_home):
    stored = archive.add_source(Source("..\\../up\x1b.csv", b"1"))
    assert stored.path.parent.parent == tidecal_home / "sources"
    assert archive.source(stored.sha256).name == "up_.csv"


def test_a_changed_copy_is_found_and_a_new_import_repairs_it(archive, sheet):
    stored = archive.add_source(sheet())
    stored.path.write_bytes(sheet(11).data)
    assert "readings.csv" in check_archive(archive).faults[0]
    archive.add_source(sheet())
    assert check_archive(archive).faults == ()


def test_jobs_offer_the_latest_for_a_serial_and_the_newest_standards(archive, job_text):
    standard = '[[standards]]\nname = "Tape"\nserial = "T1"\ncertificate = "{}"\nexpires = {}\n'
    newer = job_text("2022-05-01", more=standard.format("B", "2023-01-01"))
    for text in (newer, job_text("2021-05-01", more=standard.format("A", "2022-01-01")), newer):
        archive.add_job(text)
    archive.add_job(job_text("2024-01-01", serial="OTHER"))
    assert [each.text == newer for each in archive.jobs("ｒｌ－７")] == [True, False]
    assert [each.certificate for each in archive.standards()] == ["B"]


def test_a_newer_schema_is_refused(archive):
    archive.db.execute("PRAGMA user_version = 2")
    with pytest.raises(TidecalError, match=r"version 2.*Upgrade"):
        Archive.open()


def test_a_ruined_database_gets_advice(cli, tidecal_home):
    (tidecal_home / "archive.sqlite").write_bytes(b"not a database" * 100)
    outcome = cli("archive", "search")
    assert outcome.status == 1
    assert "restore a backup" in outcome.err


def test_a_stored_job_cannot_be_edited(archive, job_text):
    archive.add_job(job_text())
    with pytest.raises(sqlite3.IntegrityError, match="never changes"):
        archive.db.execute("UPDATE jobs SET text = ''")
