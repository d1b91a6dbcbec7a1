"""Time and memory at ten times the size."""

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


def _row(name: str, small: Work, large: Work) -> Row:
    # The small one ten times over, so that both last as long and meet as much noise.
    tenfold_s, large_s = best_seconds(lambda: [small() for _ in range(10)], large)
    small_s = tenfold_s / 10
    time, memory = large_s / small_s, _peak_bytes(large) / _peak_bytes(small)
    figures = f"{small_s:.3f} s to {large_s:.3f} s; {time:.1f}x the time, {memory:.1f}x the memory"
    return Row(name, figures, time <= 12 and memory <= 12)


def _compare(log: Source) -> None:
    open_log.cache_clear()
    assert calibrate([log]).comparison


def _filled(archive: Archive, files: int) -> Archive:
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
    return archive


def rows() -> Iterator[Row]:
    logs = long_log(200_000), long_log(2_000_000)
    for name, work in (("Decode", decode_and_check), ("Compare", _compare)):
        yield _row(f"{name}, 2x10^5 to 2x10^6 readings", *(partial(work, log) for log in logs))
    with (
        tempfile.TemporaryDirectory() as folder,
        Archive(Path(folder, "small")) as small,
        Archive(Path(folder, "large")) as large,
    ):
        archives = _filled(small, 5000), _filled(large, 50_000)
        assert len(search(large, serial="sn49")) == 1100
        searches = (partial(search, archive, serial="sn49") for archive in archives)
        yield _row("Archive search, 5,000 to 50,000 files", *searches)
