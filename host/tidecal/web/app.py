"""The web application: the upload API and any further routers, behind one access control."""

import logging
from collections.abc import Sequence
from pathlib import Path

from fastapi import APIRouter, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.requests import ClientDisconnect

from tidecal import __version__
from tidecal.archive.database import StorageError
from tidecal.archive.store import Archive
from tidecal.files import home_folder
from tidecal.messages import TidecalError
from tidecal.web import sign_in, uploads
from tidecal.web.access import API_PREFIX, AccessControl
from tidecal.web.body_limit import BodyLimit
from tidecal.web.tokens import Tokens


def create_app(
    *,
    host: str = "127.0.0.1",
    allowed_hosts: Sequence[str] = (),
    routers: Sequence[APIRouter] = (),
    folder: Path | None = None,
    tokens: Tokens | None = None,
) -> FastAPI:
    """`host` is the address that will be bound; `allowed_hosts` are the server's other names.

    Only /sign-in and /static/ are served without a token. Routes find the archive's folder in
    `request.app.state.folder`. `tokens` are that folder's, unless given.
    """
    folder = folder or home_folder()
    # An archive that cannot be opened should stop the start, not the first upload.
    with Archive.open(folder):
        pass
    app = FastAPI(
        title="tidecal",
        version=__version__,
        openapi_url=f"{API_PREFIX}/openapi.json",
        # Both of these pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.folder, app.state.tokens = folder, tokens or Tokens(folder)
    for router in routers:
        app.include_router(router, include_in_schema=False)
    app.include_router(sign_in.router)
    app.include_router(uploads.router)
    for kind in (TidecalError, RequestValidationError, ClientDisconnect):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(BodyLimit)
    app.add_middleware(AccessControl, tokens=app.state.tokens, host=host, names=allowed_hosts)
    return app


def _refuse(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, StorageError):
        logging.getLogger(__name__).error("%s", error)
        return JSONResponse({"detail": str(error)}, 503)
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        detail = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    else:
        detail = str(error) or "The upload was cut short."
    return JSONResponse({"detail": detail}, 422)
