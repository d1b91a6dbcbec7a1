"""tidecal serve"""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from tidecal.cli.output import tell
from tidecal.files import home_folder
from tidecal.messages import TidecalError
from tidecal.web.addresses import is_loopback
from tidecal.web.tokens import Tokens

_SERVER_EXTRA = ("fastapi", "uvicorn", "jinja2", "python_multipart")


def serve(
    host: Annotated[
        str, typer.Option(help="The address to listen on. Any but loopback needs tokens.")
    ] = "127.0.0.1",
    http_port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free port.")] = 8765,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A further name of this server, or of a proxy before it. Needs tokens.",
        ),
    ] = None,
    tls_cert: Annotated[Path | None, typer.Option(help="Serve HTTPS with this PEM file.")] = None,
    tls_key: Annotated[Path | None, typer.Option(help="Its key, if in another file.")] = None,
) -> None:
    """Serve the console, and take uploads from field laptops."""
    if tls_key and not tls_cert:
        raise typer.BadParameter("needs --tls-cert as well.", param_hint="--tls-key")
    if not all(map(find_spec, _SERVER_EXTRA)):
        raise TidecalError('The server is not installed. Run: pip install "tidecal[server]"')
    from tidecal.web.access import host_name
    from tidecal.web.app import create_app
    from tidecal.web.server import run_server

    names = allow_host or []
    if not all(map(host_name, names)):
        raise typer.BadParameter("takes a name such as lab.example.", param_hint="--allow-host")
    tokens = Tokens(home_folder()).all()
    if (names or not is_loopback(host)) and all(each.revoked for each in tokens):
        raise TidecalError(
            "Other machines could reach this server, so it needs tokens, and there are none. "
            "Make one with: tidecal token create NAME"
        )
    if not (tls_cert or is_loopback(host)):
        tell("warning: without --tls-cert, tokens and readings cross the network in the clear.")

    def announce(url: str) -> None:
        print(url, flush=True)
        access = "A token is needed" if tokens else "For this machine only; no token is needed"
        tell(f"Serving the archive in {home_folder()}. {access}. Stop with Ctrl+C.")

    app = create_app(host=host, allowed_hosts=names)
    run_server(app, host, http_port, tls_cert, tls_key, announce)
