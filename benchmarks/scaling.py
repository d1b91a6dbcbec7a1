"""Time and memory at ten times the size."""

import multiprocessing
import statistics
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.decoding import decode_and_check
from benchmarks.long_log import long_log
from benchmarks.measure import Row, best_seconds
from tidecal.archive.search import search
from tidecal.archive.store import Archive
from tidecal.calibration import calibrate
from tidecal.files import Source
from tidecal.runlog.contents import open_log

Work = Callable[[], object]
_JOB = 'format = 1\nprocedure = "radar-level"\ninstrument.serial = "SN-1"\n'


def _peak_bytes(work: Work) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _seconds_in_new_process(work: Work) -> float:
    """As a command runs. Repeated in one process, only small work finds its memory mapped."""
    context = multiprocessing.get_context("fork")
    seconds = context.Value("d")

    def timed() -> None:
        (seconds.value,) = best_seconds(work, rounds=1)

    child = context.Process(target=timed)
    child.start()
    child.join()
    assert child.exitcode == 0
    return float(seconds.value)


def _row(name: str, small: Work, large: Work) -> Row:
    small()  # Pays for the imports.
    rounds = [(_seconds_in_new_process(small), _seconds_in_new_process(large)) for _ in range(7)]
    small_s, large_s = map(statistics.median, zip(*rounds, strict=True))
    time, memory = large_s / small_s, _peak_bytes(large) / _peak_bytes(small)
    figures = f"{small_s:.3f} s to {large_s:.3f} s; {time:.1f}x the time, {memory:.1f}x the memory"
    return Row(name, figures, time <= 12 and memory <= 12)


def _compare(log: Source) -> None:
    open_log.cache_clear()
    assert calibrate([log]).comparison


def _search(folder: Path, expected: int) -> None:
    with Archive(folder) as archive:
        assert len(search(archive, serial="sn49")) == expected


def _fill(archive: Archive, files: int) -> None:
    """One real entry, and copies of its row under other hashes, serials and dates."""
    table = b"point (mm),reference (mm),indication (mm)\n1,1,2\n1,1,3\n"
    archive.add_source(Source("readings.csv", table), _JOB)
    first = dict(archive.db.execute("SELECT * FROM sources").fetchone())
    copies = (
        first
        | {"sha256": f"{n:064x}", "date": f"{2000 + n % 30}-{1 + n % 12:02d}-01"}
        | {"serial": f"sn{n % 500}", "serial_key": f"sn{n % 500}"}
        for n in range(1, files)
    )
    archive.db.execute("BEGIN")
    archive.db.executemany(f"INSERT INTO sources VALUES (:{', :'.join(first)})", copies)
    archive.db.execute("COMMIT")


def rows() -> Iterator[Row]:
    logs = long_log(200_000), long_log(2_000_000)
    for name, work in (("Decode", decode_and_check), ("Compare", _compare)):
        yield _row(f"{name}, 2x10^5 to 2x10^6 readings", *(partial(work, log) for log in logs))
    with tempfile.TemporaryDirectory() as parent:
        searches = []
        for files in (5000, 50_000):
            folder = Path(parent, str(files))
            with Archive(folder) as archive:
                _fill(archive, files)
            # Of 500 serials, sn49 and sn490 to sn499 match.
            searches.append(partial(_search, folder, files * 11 // 500))
        yield _row("Archive search, 5,000 to 50,000 files", *searches)
