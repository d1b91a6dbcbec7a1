"""The firmware's speed and heap on MicroPython's Unix port."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.long_log import two_channels_at_one_hertz
from benchmarks.measure import Row
from tidecal.controller.field_run import start_run
from tidecal.controller.firmware import firmware_files
from tidecal.controller.link import Link
from tidecal.demo import demo_job_text, operate
from tidecal.job.load import parse_job
from tidecal.messages import TidecalError
from tidecal.procedures.load import builtin_names, load_procedure
from tidecal.runlog.contents import open_log
from tidecal.simulation import virtual_controller
from tidecal_sim.interpreter import micropython_command

_MUST_KIB, _AIM_KIB = 96, 48


def _figures(script: str, heap_kib: int) -> list[int]:
    command = micropython_command()
    assert command, "this benchmark needs MicroPython"
    staged = {"setup": two_channels_at_one_hertz().to_bytes()}
    with tempfile.TemporaryDirectory() as folder:
        for name, data in (firmware_files(compiled=True) | staged).items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(data)
        path = Path(__file__).parent / "in_micropython" / script
        done = subprocess.run(
            [*command, "-X", f"heapsize={heap_kib}K", path, folder],
            env={"MICROPYPATH": f"{folder}/lib"},
            stdout=subprocess.PIPE,
        )
    assert done.returncode == 0, done.stdout.decode()
    return [int(word) for word in done.stdout.split()]


def _runs_in(name: str, heap_kib: int) -> bool:
    """The demo's whole run and its upload, with no restart after an error."""
    job = parse_job("job", demo_job_text(name))
    try:
        with virtual_controller(heap_bytes=1024 * heap_kib) as board, Link(board.port, 5) as link:
            run = start_run(link, job, load_procedure(name))
            operate(run)
            return len(open_log(run.finish().source).all("boot")) == 1
    except (TidecalError, RuntimeError):
        return False


def _smallest_heap_kib(name: str) -> int:
    """In steps, since fragmentation can fail one size and spare a smaller one."""
    kib = _MUST_KIB
    if _runs_in(name, kib):
        while _runs_in(name, kib - 2):
            kib -= 2
        return kib
    return next(size for size in range(kib + 2, 200, 2) if _runs_in(name, size))


def rows() -> Iterator[Row]:
    near, near_float, wide, wide_float = _figures("adding.py", 2048)
    ratio = near / near_float
    figures = (
        f"{near / 1e5:.2f} us; float Welford {near_float / 1e5:.2f} us; {ratio:.2f}x its time "
        f"({wide / wide_float:.1f}x for errors spread over 200 m)"
    )
    yield Row("Adding a reading on MicroPython", figures, ratio <= 3, ratio <= 1)

    early, late, log_bytes = _figures("endurance.py", _MUST_KIB)
    figures = f"{early} B after 10^4 readings, {late} B after 10^6"
    yield Row("Live heap", figures, late == early)
    yield Row("Log at 1 Hz", f"{log_bytes / 1e6:.2f} bytes a reading", log_bytes <= 4e6)

    for name in builtin_names():
        kib = _smallest_heap_kib(name)
        yield Row(f"Smallest heap, {name}", f"{kib} KiB", kib <= _MUST_KIB, kib <= _AIM_KIB)
