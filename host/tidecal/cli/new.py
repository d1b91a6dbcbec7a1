"""tidecal new"""

import os
from pathlib import Path
from typing import Annotated

import typer

from tidecal.cli.output import tell
from tidecal.files import write_whole
from tidecal.job.template import job_template
from tidecal.messages import TidecalError
from tidecal.procedures.load import builtin_names, load_procedure


def new(
    procedure: Annotated[str, typer.Argument(help="A built-in procedure, or a procedure file.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write.")] = Path("job.toml"),
) -> None:
    """Write a commented job file."""
    loaded = load_procedure(procedure)
    if out.exists():
        raise TidecalError(f"{out} is there already. Choose another name with --out.")
    reference = procedure
    if procedure not in builtin_names():
        try:
            reference = Path(os.path.relpath(procedure, out.parent)).as_posix()
        except ValueError:  # On another drive.
            reference = Path(procedure).resolve().as_posix()
    write_whole(out, job_template(loaded, reference).encode())
    tell(f"Wrote {out}. Fill it in, then check the wiring with: tidecal probe {out}")
