"""tidecal serve"""

import os
import sys
import threading
import webbrowser
from contextlib import closing, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from tidecal.cli.output import tell
from tidecal.cli.port import Port
from tidecal.files import home_folder
from tidecal.messages import TidecalError
from tidecal.web.addresses import is_loopback
from tidecal.web.tokens import Tokens

_SERVER_EXTRA = ("fastapi", "uvicorn", "jinja2", "python_multipart", "pypdfium2", "tomli_w")


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in the server's own terminal."""
    return sys.platform in ("win32", "darwin") or bool(
        {"DISPLAY", "WAYLAND_DISPLAY"} & {*os.environ}
    )


def serve(
    demo: Annotated[
        bool,
        typer.Option("--demo", help="Use a virtual controller, and an archive that is not kept."),
    ] = False,
    port: Port = None,
    browser: Annotated[
        bool, typer.Option(help="Open a browser, if started from a terminal for this machine only.")
    ] = True,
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
    if demo and port and port != os.environ.get("TIDECAL_PORT"):
        raise typer.BadParameter("--demo brings its own controller.", param_hint="--port")
    if tls_key and not tls_cert:
        raise typer.BadParameter("needs --tls-cert as well.", param_hint="--tls-key")
    if not all(map(find_spec, _SERVER_EXTRA)):
        raise TidecalError('The server is not installed. Run: pip install "tidecal[server]"')
    from tidecal.web.access import host_name
    from tidecal.web.console.app import console_app
    from tidecal.web.console.attendant import Attendant
    from tidecal.web.console.demo import demonstration
    from tidecal.web.server import run_server

    names = allow_host or []
    if not all(map(host_name, names)):
        raise typer.BadParameter("takes a name such as lab.example.", param_hint="--allow-host")
    # The real folder's, for a demonstration too.
    tokens, shared = Tokens(home_folder()), bool(names) or not is_loopback(host)
    if shared and all(each.revoked for each in tokens.all()):
        raise TidecalError(
            "Other machines could reach this server, so it needs tokens, and there are none. "
            "Make one with: tidecal token create NAME"
        )
    if not (tls_cert or is_loopback(host)):
        tell("warning: without --tls-cert, tokens and readings cross the network in the clear.")

    def announce(url: str) -> None:
        print(url, flush=True)
        access = (
            "A token is needed" if tokens.all() else "For this machine only; no token is needed"
        )
        served = "a demonstration, which is not kept" if demo else f"the archive in {home_folder()}"
        tell(f"Serving {served}. {access}. Stop with Ctrl+C.")
        if browser and not shared and sys.stdout.isatty() and _has_screen():
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()

    with (
        demonstration() if demo else nullcontext() as virtual,
        closing(Attendant(virtual.board.port if virtual else port)) as attendant,
    ):
        app = console_app(attendant, host=host, allowed_hosts=names, demo=virtual, tokens=tokens)
        run_server(app, host, http_port, tls_cert, tls_key, announce)
