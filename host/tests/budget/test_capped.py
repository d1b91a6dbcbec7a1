"""Input past a limit is refused by the real command, within a cap on its memory."""

import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest

from tidecal.procedures.load import load_procedure

pytest.importorskip("resource", reason="memory is capped through the resource module")

CAP_BYTES = 256 * 2**20
CAPPED = (
    f"import resource; resource.setrlimit(resource.RLIMIT_AS, ({CAP_BYTES}, {CAP_BYTES})); "
    "from tidecal.cli import main; main()"
)
LOG = Path(__file__).parents[1] / "samples" / "log-1-points.tcl"
HEADER = b"point (mm),indication (mm)\n"

pytestmark = pytest.mark.skipif(sys.platform == "darwin", reason="macOS enforces no such cap")


def refusal(table, procedure="radar-level"):
    command = [sys.executable, "-c", CAPPED, "budget", table, "--procedure", procedure]
    done = subprocess.run(command, capture_output=True, timeout=120, check=False)
    assert (done.returncode, done.stdout, done.stderr[:7]) == (1, b"", b"error: ")
    return done.stderr.decode(errors="replace")


def workbook(folder, pieces):
    """One whose sheet is `pieces`, which are never in memory together."""
    openpyxl.Workbook().save(folder / "empty.xlsx")
    sheet = "xl/worksheets/sheet1.xml"
    with (
        zipfile.ZipFile(folder / "empty.xlsx") as old,
        zipfile.ZipFile(folder / "t.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in set(old.namelist()) - {sheet}:
            new.writestr(name, old.read(name))
        with new.open(sheet, "w") as part:
            part.writelines([b"<worksheet><sheetData>", *pieces, b"</sheetData></worksheet>"])
    return folder / "t.xlsx"


def test_workbook_that_inflates_beyond_the_cap(tmp_path):
    pieces = [b"<row/>" * 2**18] * (CAP_BYTES // 2**20 * 2 // 3 + 1)
    assert "unpacks to more than the limit" in refusal(workbook(tmp_path, pieces))


def test_workbook_nested_deeply(tmp_path):
    assert "damaged" in refusal(workbook(tmp_path, [b"<a>" * 10**5, b"</a>" * 10**5]))


@pytest.mark.parametrize(
    ("row", "count", "message"),
    [
        (b"1,1\n", 5_000_000, "limit of 2,000,000 rows"),
        (b"1,1\n", 200_000, "limit of 100,000 readings"),
        (b"1,", 10_000_000, "limit of 1,000,000 characters a row"),
    ],
)
def test_oversized_table(tmp_path, row, count, message):
    (tmp_path / "t.csv").write_bytes(HEADER + row * count)
    assert message in refusal(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("name", "start"), [("t.csv", HEADER), ("t.tcl", LOG.read_bytes()[:2000])], ids=["table", "log"]
)
def test_file_larger_than_the_cap(tmp_path, name, start):
    with (tmp_path / name).open("wb") as file:
        file.write(start)
        file.truncate(2 * CAP_BYTES)
    assert "larger than the limit" in refusal(tmp_path / name)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ('"indication - reference * 9**9**9"', "beyond the limit of 1e100"),
        ('"indication * 9**9**(reference / 1 mm)"', "beyond the limit of 1e100"),
        (f'"{"(" * 1500}indication{")" * 1500}"', "limit of 30 levels"),
        ("[" * 10**5 + "]" * 10**5, "limit of 16 levels"),
    ],
    ids=["tower", "tower on a reading", "brackets", "arrays"],
)
def test_model_past_a_limit(tmp_path, examples, model, message):
    text = load_procedure("radar-level").text.replace('"indication - reference"', model)
    (tmp_path / "own.toml").write_text(text, "utf-8")
    assert message in refusal(examples / "radar-level.csv", tmp_path / "own.toml")
