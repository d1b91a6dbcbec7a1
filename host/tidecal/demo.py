"""A built-in procedure's worked example, run through the firmware on the simulator."""

import time
from collections.abc import Callable
from pathlib import Path

from tidecal.controller.field_run import FieldRun, start_run
from tidecal.controller.link import Link
from tidecal.controller.logs import Mirror, board_logs
from tidecal.controller.status import Status
from tidecal.files import Source, write_whole
from tidecal.job.load import parse_job
from tidecal.job.template import job_template
from tidecal.messages import TidecalError
from tidecal.procedures.load import builtin_names, load_procedure
from tidecal.simulation import interpreter_note, published_entry, virtual_controller
from tidecal_protocol.codes import Phase

_FIRST_LINE = "# Written by `tidecal demo`.\n"
# The published clock runs were stopped by hand, and one tide is enough to show the comparison.
_EDITS = {
    'stop = "auto"': 'stop = "operator"',
    'duration = "25 h"\ninterval = "1 s"': 'duration = "14 h"\ninterval = "10 s"',
}


def demo_job_text(name: str) -> str:
    text = _FIRST_LINE + job_template(load_procedure(name))
    for old, new in _EDITS.items():
        text = text.replace(old, new)
    return text


def operate(run: FieldRun, watch: Callable[[FieldRun, Status], object] = lambda *_: None) -> None:
    """Act as the operator of the worked example, until all steps are taken."""
    while True:
        for status in run.refresh():
            watch(run, status)
        status = run.status
        if status.phase in (Phase.REVIEW, Phase.IDLE):
            return
        if status.phase == Phase.WAITING:
            run.go()
        elif status.wanted and status.point is not None:
            name = run.setup.notes.name
            run.enter(published_entry(name, status.point, status.n, status.wanted[0]))
        else:
            time.sleep(0.02)


def record_log(
    name: str,
    job_text: str,
    tell: Callable[[str], object] = lambda _: None,
    watch: Callable[[FieldRun, Status], object] = lambda *_: None,
) -> Source:
    """Simulated logs stay out of the lab's archive."""
    job, procedure = parse_job("job.toml", job_text), load_procedure(name)
    with virtual_controller() as board, Link(board.port) as link:
        tell(interpreter_note(board).en)
        run = start_run(link, job, procedure)
        operate(run, watch)
        link.ask("do_finish", run=run.name)
        mirror = Mirror(link, run.name)
        source = mirror.verified(board_logs(link)[0].size)
        mirror.discard()
    tell(f"Uploaded {len(source.data):,} bytes over the serial link; their SHA-256 agrees.")
    return source


def _refuse_to_overwrite(folder: Path) -> None:
    job = folder / "job.toml"
    earlier = job.is_file() and job.read_bytes().startswith(_FIRST_LINE.encode())
    for name in ("job.toml", "result.json", "certificate.pdf", "demo.tcl"):
        if (folder / name).exists() and not earlier:
            raise TidecalError(
                f"{folder / name} is there already and is not a demo's. Choose another --out."
            )


def run_demo(
    name: str,
    folder: Path,
    tell: Callable[[str], object] = lambda _: None,
    watch: Callable[[FieldRun, Status], object] = lambda *_: None,
) -> Path:
    if name not in builtin_names():
        raise TidecalError(f'"{name}" has no demo. These have: {", ".join(builtin_names())}.')
    _refuse_to_overwrite(folder)
    text = demo_job_text(name)
    write_whole(folder / "job.toml", text.encode())
    log = folder / "demo.tcl"
    write_whole(log, record_log(name, text, tell, watch).data)
    return log
