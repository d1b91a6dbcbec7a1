"""tidecal push"""

import os
import sys
from getpass import getpass
from pathlib import Path
from typing import Annotated

import typer

from tidecal.archive.store import Archive
from tidecal.cli.output import tell
from tidecal.messages import TidecalError
from tidecal.push.connection import Lab, TokenNeeded
from tidecal.push.send import push_archive


def push(
    url: Annotated[str, typer.Argument(metavar="URL", help="Such as https://lab.example:8765")],
    ca_file: Annotated[
        Path | None, typer.Option(help="Trust this certificate (PEM) in place of the system's.")
    ] = None,
    allow_http: Annotated[
        bool, typer.Option("--allow-http", help="Allow plain HTTP to another machine.")
    ] = False,
) -> None:
    """Send the logs, spreadsheets and jobs that the lab lacks. The local copies stay.

    It is safe to repeat and to interrupt. The token is read from TIDECAL_TOKEN, or asked for.
    """
    token = os.environ.get("TIDECAL_TOKEN", "")
    lab = Lab(url, token, ca_file=ca_file, allow_http=allow_http, report=tell)
    with Archive.open() as archive:
        try:
            pushed = push_archive(archive, lab)
        except TokenNeeded:
            if token or not sys.stdin.isatty():
                raise
            lab.token = getpass(f"Token for {lab.url}: ")
            pushed = push_archive(archive, lab)
    print(
        f"Sent files: {pushed.sent['sources']}, jobs: {pushed.sent['jobs']}, "
        f"job revisions: {pushed.sent['revisions']}. Files already there: {pushed.already_there}."
    )
    if pushed.failures:
        raise TidecalError("\n  ".join(("These were not sent:", *pushed.failures)))
