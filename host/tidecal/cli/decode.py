"""tidecal decode"""

import csv
import sys
from pathlib import Path
from typing import Annotated

import typer

from tidecal.cli.output import print_json, warn
from tidecal.files import read_source
from tidecal.readings.from_log import log_provenance
from tidecal.runlog.audit import losses, unfinished
from tidecal.runlog.contents import open_log
from tidecal.runlog.listing import log_json, log_rows


def decode(
    log: Annotated[Path, typer.Argument(help="A controller's log.")],
    as_json: Annotated[bool, typer.Option("--json", help="JSON instead of CSV.")] = False,
) -> None:
    """List a log's intact records, and say which are missing."""
    source = read_source(log)
    run = open_log(source)
    understood = run.setup_or_none and run.header
    warnings = log_provenance(source).warnings if understood else (*losses(run), *unfinished(run))
    if as_json:
        print_json(log_json(run) | {"warnings": [each.to_json() for each in warnings]})
    else:
        csv.writer(sys.stdout, lineterminator="\n").writerows(log_rows(run))
    warn(warnings)
