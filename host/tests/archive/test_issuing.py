import datetime
import pickle
import sqlite3
import subprocess
import sys

import pytest

from tidecal.archive.check import check_archive
from tidecal.archive.search import search
from tidecal.calibration import calibrate
from tidecal.job.load import parse_job
from tidecal.messages import TidecalError

YEAR = datetime.date.today().year

# Issues certificates once a line arrives. With `fatal`, it dies at that SQL statement, after the
# pages written so far have spilled to the disk.
ISSUER = """
import os, pickle, sys
from tidecal.archive.store import Archive

path, count, fatal = sys.argv[1:]
with open(path, "rb") as file:
    calibration = pickle.load(file)
with Archive.open() as archive:
    archive.db.execute("PRAGMA cache_size = 1")
    archive.db.set_trace_callback(lambda sql: fatal and sql.startswith(fatal) and os._exit(9))
    print("ready", flush=True)
    input()
    for _ in range(int(count)):
        build = lambda number: {"a.pdf": number.encode() * 9000, "b.xml": number.encode()}
        print(archive.issue([calibration], calibration.job, build, prefix="LAB", issued_by="P"))
"""


@pytest.fixture
def issuers(archive, sheet, job_text, tmp_path):
    archive.add_source(sheet(), job_text())
    path = tmp_path / "calibration.pickle"
    path.write_bytes(pickle.dumps(calibrate([sheet()], parse_job("job.toml", job_text()))))

    def run(processes, count, fatal=""):
        command = [sys.executable, "-c", ISSUER, str(path), str(count), fatal]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "ascii"}
        started = [subprocess.Popen(command, **pipes) for _ in range(processes)]
        assert all(each.stdout.readline() == "ready\n" for each in started)
        for each in started:
            each.stdin.write("go\n")
            each.stdin.flush()
        return [(each.communicate(timeout=120)[0].split(), each.returncode) for each in started]

    return run


def test_numbers_are_unique_and_gapless_under_concurrent_issuing(archive, issuers):
    numbers = [number for printed, _ in issuers(4, 10) for number in printed]
    assert sorted(numbers) == [f"LAB-{YEAR}-{each:04d}" for each in range(1, 41)]
    assert all(archive.certificate_files(each)["b.xml"] == each.encode() for each in numbers)


@pytest.mark.parametrize(
    "fatal", ["INSERT INTO certificates", "INSERT INTO certificate_sources", "COMMIT"]
)
def test_a_process_that_dies_midway_leaves_no_certificate_and_no_gap(
    archive, issuers, issue, sheet, job_text, fatal
):
    assert issuers(1, 1, fatal) == [([], 9)]
    inventory = check_archive(archive)
    assert (inventory.certificates, inventory.faults) == (0, ())
    assert issue(sheet(), job_text()) == f"LAB-{YEAR}-0001"


def test_a_failed_build_uses_no_number(issue, sheet, job_text):
    with pytest.raises(ZeroDivisionError):
        issue(sheet(), job_text(), build=lambda number: 1 / 0)
    assert issue(sheet(), job_text()) == f"LAB-{YEAR}-0001"


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE certificates SET serial = 'X'",
        "UPDATE certificate_files SET data = x'00'",
        "DELETE FROM certificate_files",
        "DELETE FROM certificates",
        "INSERT OR REPLACE INTO certificate_files SELECT * FROM certificate_files",
    ],
)
def test_an_issued_certificate_never_changes(archive, issue, sheet, job_text, statement):
    issue(sheet(), job_text())
    with pytest.raises(sqlite3.IntegrityError, match="never changes"):
        archive.db.execute(statement)


def test_check_finds_a_certificate_changed_behind_the_archives_back(
    archive, issue, sheet, job_text, cli
):
    number = issue(sheet(), job_text())
    archive.db.execute("DROP TRIGGER certificate_files_never_update")
    archive.db.execute("UPDATE certificate_files SET data = x'00'")
    outcome = cli("archive", "check")
    assert outcome.status == 1
    assert f"{number}: certificate.pdf has changed" in outcome.err


def test_an_amendment_names_the_one_it_replaces(archive, issue, sheet, job_text):
    old = issue(sheet(), job_text())
    new = issue(sheet(), job_text(station="West"), replaces=old.lower())
    assert archive.certificate(old).replaced_by == new
    assert (archive.certificate(new).replaces, archive.certificate(new).issued_by) == (
        old,
        "Reviewer",
    )
    assert archive.certificate_files(old)["certificate.pdf"] == old.encode()
    assert [each.replaced_by for each in search(archive, station="East")] == [new]
    with pytest.raises(TidecalError, match=f"already replaced by {new}"):
        issue(sheet(), job_text(), replaces=old)
    with pytest.raises(TidecalError, match="no certificate"):
        issue(sheet(), job_text(), replaces="LAB-1999-0001")
