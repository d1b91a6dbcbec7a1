"""tidecal demo"""

import json
from pathlib import Path
from typing import Annotated

import typer

from tidecal.budget.document import budget_json
from tidecal.calibration import calibrate
from tidecal.certificate.certify import certify
from tidecal.certificate.lab import Lab
from tidecal.cli.live import LiveView, print_result
from tidecal.cli.output import tell
from tidecal.demo import run_demo
from tidecal.files import read_source, write_whole


def demo(
    procedure: Annotated[str, typer.Argument(help="A built-in procedure.")] = "radar-level",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write; demo/PROCEDURE by default.")
    ] = None,
) -> None:
    """Run a whole calibration on the simulator, from firmware to certificate."""
    folder = out or Path("demo", procedure)
    log = run_demo(procedure, folder, tell, LiveView())
    calibration = calibrate([read_source(log)])
    print_result(calibration)
    document = json.dumps(budget_json(calibration.budget), indent=2, allow_nan=False)
    write_whole(folder / "result.json", document.encode() + b"\n")
    lab = Lab(name="<laboratory>", address="<laboratory's address>")
    write_whole(folder / "certificate.pdf", certify([calibration], lab=lab).pdf)
    tell(f"\nIn {folder}: job.toml, {log.name}, result.json and certificate.pdf, marked SIMULATED.")
