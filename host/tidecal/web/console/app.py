"""The server with the console's pages on it."""

from collections.abc import Sequence
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exception_handlers import http_exception_handler
from starlette.exceptions import HTTPException

from tidecal.messages import Text
from tidecal.web.access import API_PREFIX
from tidecal.web.app import create_app
from tidecal.web.console.attendant import Attendant
from tidecal.web.console.demo import Demo
from tidecal.web.console.pages import NO_SUCH_PAGE, Console, problem_page
from tidecal.web.console.routes import (
    archive,
    certificates,
    controller,
    home,
    intake,
    jobs,
    lab,
    results,
    run,
)
from tidecal.web.console.tasks import Worker
from tidecal.web.tokens import Tokens

_PAGES = (home, jobs, controller, run, intake, results, certificates, archive, lab)
_TOO_LARGE = Text(
    "That is over the limit of 64 MiB. Choose a smaller file.",
    "超过 64 MiB 的上限。请选择较小的文件。",
)


def console_app(
    attendant: Attendant,
    *,
    host: str = "127.0.0.1",
    allowed_hosts: Sequence[str] = (),
    demo: Demo | None = None,
    tokens: Tokens | None = None,
) -> FastAPI:
    """It serves the archive in the home folder, where logs and certificates are filed."""
    routers = [each.router for each in _PAGES]
    app = create_app(host=host, allowed_hosts=allowed_hosts, routers=routers, tokens=tokens)
    folder: Path = app.state.folder
    app.state.console = Console(folder, attendant, Worker(), demo)
    app.add_exception_handler(HTTPException, _refuse)
    return app


async def _refuse(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    if request.url.path.startswith(API_PREFIX):
        return await http_exception_handler(request, error)
    known = {404: NO_SUCH_PAGE, 405: NO_SUCH_PAGE, 413: _TOO_LARGE}
    return problem_page(
        request, known.get(error.status_code, Text(error.detail)), error.status_code
    )
