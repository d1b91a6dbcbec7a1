"""tidecal probe"""

from pathlib import Path
from typing import Annotated

import typer

from tidecal.cli.port import Port
from tidecal.controller.link import Link
from tidecal.controller.probe import probe_channels
from tidecal.job.load import load_job
from tidecal.procedures.load import load_procedure

_UNWIRED = {"operator": "typed by the operator", "fixed": "given by the job"}


def probe(job: Annotated[Path, typer.Argument(help="The job file.")], port: Port = None) -> None:
    """Read each channel once, and show its raw reply and its value. Nothing is logged."""
    loaded = load_job(job)
    procedure = load_procedure(loaded.procedure, loaded.folder)
    with Link(port) as link:
        results = probe_channels(link, loaded, procedure)
    for each in results:
        outcome = f"FAULT, {each.fault.en}" if each.fault else each.value or _UNWIRED[each.source]
        print(f"{each.name} ({each.source}): {outcome}")
        if each.raw:
            print(f"  raw:  {each.raw}")
        if each.hint:
            print(f"  hint: {each.hint.en}")
    if any(each.fault for each in results):
        raise typer.Exit(1)
