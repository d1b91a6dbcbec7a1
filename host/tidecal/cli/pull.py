"""tidecal pull"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress

from tidecal.cli.output import tell
from tidecal.cli.port import Port
from tidecal.controller.link import Link
from tidecal.controller.logs import Pulled, board_logs, erase_log, pull_log
from tidecal.files import read_source, write_whole
from tidecal.messages import TidecalError

Out = Annotated[Path, typer.Option(metavar="DIR", help="Where a copy of each log is put.")]


@contextmanager
def progress_bar(run: str) -> Iterator[Callable[[int, int], None]]:
    columns = (run, BarColumn(), DownloadColumn())
    quiet = not sys.stderr.isatty()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=quiet) as bar:
        task = bar.add_task(run)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def save_copy(pulled: Pulled, folder: Path) -> Path:
    """Replaces only an earlier, shorter copy of the same log."""
    path, data = folder / pulled.source.name, pulled.source.data
    if path.exists() and not data.startswith(read_source(path).data):
        raise TidecalError(
            f"{path} is there already with other contents. Move it, or choose another --out. "
            f"The log is in the archive, at {pulled.stored.path}."
        )
    write_whole(path, data)
    return path


def pull(
    port: Port = None,
    out: Out = Path(),
    erase: Annotated[
        bool, typer.Option("--erase", help="Erase each finished log once its copy is verified.")
    ] = False,
) -> None:
    """Copy the controller's logs into the archive, checked by hash. Safe to interrupt and repeat."""
    with Link(port) as link:
        logs = board_logs(link)
        if not logs:
            tell("The controller holds no logs.")
        for log in logs:
            tell(f"Copying {log.run} ({log.size:,} bytes)")
            with progress_bar(log.run) as on_progress:
                pulled = pull_log(link, log, on_progress)
            path = save_copy(pulled, out)
            notes = ["verified", "archived" if pulled.stored.is_new else "already in the archive"]
            if log.active:
                notes.append("its run is still going")
            elif erase:
                erase_log(link, pulled)
                notes.append("erased from the controller")
            tell(f"  {', '.join(notes)}")
            print(path)
