"""The option that every command with a controller takes."""

from typing import Annotated

import typer

Port = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        envvar="TIDECAL_PORT",
        help="A device or a pyserial URL. A single attached board is found without it.",
    ),
]
