"""tidecal run"""

import queue
import sys
import threading
import time
from pathlib import Path
from typing import Annotated

import typer

from tidecal.calibration import calibrate
from tidecal.cli.live import LiveView, print_readings, print_result
from tidecal.cli.output import tell
from tidecal.cli.port import Port
from tidecal.cli.pull import Out, progress_bar, save_copy
from tidecal.controller.field_run import FieldRun, attach_run, start_run
from tidecal.controller.link import Link
from tidecal.controller.ports import LinkError
from tidecal.job.load import load_job
from tidecal.messages import TidecalError
from tidecal.procedures.load import load_procedure
from tidecal_protocol.codes import Phase

_HELP = """\
  Enter                go on (the controller's button does the same)
  a number or a time   the value that is asked for
  list                 the readings so far, with their numbers
  strike N REASON      strike out reading N
  retake N REASON      take step N again
  budget               the provisional budget and verdict
  finish               end the run now
  detach               leave the run going without the laptop (so does Ctrl-C)"""
_AWAITING = (Phase.WAITING, Phase.ARMED, Phase.REVIEW, Phase.COVERED)
_POLL_S = 0.1


def _typed_lines() -> "queue.SimpleQueue[str]":
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()
    # Unbuffered: a thread that waits on a buffered stdin would hold its lock at exit.
    stream = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)

    def read() -> None:
        while line := stream.readline(4096):
            lines.put(line.decode(sys.stdin.encoding, "replace").strip())
        lines.put("detach")

    threading.Thread(target=read, daemon=True).start()
    return lines


def _numbered(rest: str, what: str) -> tuple[int, str]:
    number, _, reason = rest.partition(" ")
    if not number.isdecimal() or not 0 < int(number[:9]) < 10**8:
        raise TidecalError(f"Give the number of the {what}, and then the reason.")
    return int(number), reason


def _obey(field_run: FieldRun, line: str) -> None:
    word, _, rest = line.partition(" ")
    if not line:
        field_run.go()
    elif word == "strike":
        field_run.strike(*_numbered(rest, "reading"))
    elif word == "retake":
        step, reason = _numbered(rest, "step")
        field_run.retake(step - 1, reason)
    elif word == "list":
        print_readings(field_run)
    elif word == "budget":
        print_result(field_run.provisional(), provisional=True)
    elif word in ("help", "?") or word.isalpha():
        tell(_HELP)
    else:
        field_run.enter(line)


def _guide(field_run: FieldRun) -> bool:
    """Returns whether the run is to be finished, or else left going."""
    lines, view, reviewed = _typed_lines(), LiveView(), None
    # A script's lines wait until they are asked for. A person's are obeyed at once.
    by_hand = sys.stdin.isatty()
    while True:
        for status in field_run.refresh():
            view(field_run, status)
        status, line = field_run.status, None
        if status.phase == Phase.IDLE:
            return True
        if status.phase in (Phase.REVIEW, Phase.COVERED) and reviewed != status.phase:
            line = "budget"
        elif (by_hand or status.wanted or status.phase in _AWAITING) and not lines.empty():
            line = lines.get()
            view.forget_line()
        reviewed = status.phase
        if line in ("finish", "detach"):
            return line == "finish"
        if line is None:
            view.show_channels(field_run)
            time.sleep(_POLL_S)
            continue
        try:
            _obey(field_run, line)
        except LinkError:
            raise
        except TidecalError as error:
            tell(f"error: {error}")
        if status.phase == Phase.REVIEW and line.startswith("strike"):
            reviewed = None
        if status.phase == Phase.REVIEW and line == "budget":
            tell("Press Enter to finish, or strike or retake first.")
        view.forget_line()


def _take_up(link: Link, path: Path | None) -> FieldRun:
    job = load_job(path) if path else None
    going = attach_run(link)
    if going and (job is None or job.text == going.job.text):
        tell(f"Attached to run {going.name} ({going.procedure.name}).")
        return going
    if job is None:
        raise TidecalError(
            "The controller has no run in hand. Start one with `tidecal run JOB`, or fetch "
            "finished logs with `tidecal pull`."
        )
    started = start_run(link, job, load_procedure(job.procedure, job.folder))
    tell(f"Started run {started.name} ({started.procedure.name}).")
    return started


def run(
    job: Annotated[
        Path | None, typer.Argument(help="The job file. Without it, attach to the run in hand.")
    ] = None,
    port: Port = None,
    out: Out = Path(),
    detach: Annotated[
        bool, typer.Option("--detach", help="Start the run and leave it to the controller.")
    ] = False,
) -> None:
    """Guide a calibration, with running statistics and a provisional budget."""
    with Link(port) as link:
        field_run = _take_up(link, job)
        try:
            if not detach:
                tell(_HELP)
            finish = not detach and _guide(field_run)
        except KeyboardInterrupt:
            finish = False
        if not finish:
            tell("\nDetached. The run goes on; attach again with: tidecal run")
            return
        with progress_bar(field_run.name) as on_progress:
            pulled = field_run.finish(on_progress)
    tell(f"The log is verified, archived and saved as {save_copy(pulled, out)}.")
    print_result(calibrate([pulled.source]))
