"""Who may ask the server what. It is middleware, so no route can forget it."""

import getpass
import re
import socket
from collections.abc import Sequence
from typing import Annotated

from fastapi import Depends
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tidecal.messages import TidecalError
from tidecal.web.addresses import is_loopback, literal_address
from tidecal.web.tokens import Tokens, User

API_PREFIX = "/api/v1"
SIGN_IN_PATH = "/sign-in"
STATIC_PREFIX = "/static/"
SESSION_COOKIE = "tidecal_session"

_READING_METHODS = ("GET", "HEAD", "OPTIONS")
_PROXY_HEADERS = ("forwarded", "via", "x-real-ip", "x-forwarded-")
_RESPONSE_HEADERS = {
    "content-security-policy": "frame-ancestors 'self'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}


def _user(connection: HTTPConnection) -> User:
    user: User = connection.scope["user"]
    return user


# A route's parameter of this type receives who is asking. Outside the API the role is "issue".
CurrentUser = Annotated[User, Depends(_user)]


def host_name(authority: str) -> str:
    """Without the port; empty for what is not a host."""
    match = re.fullmatch(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::[0-9]{1,5})?", authority.lower())
    return (match[1] or match[2]) if match else ""


def _refusal(status: int, detail: str) -> Response:
    headers = {"www-authenticate": "Bearer"} if status == 401 else None
    return JSONResponse({"detail": detail}, status, headers)


def _local_user() -> User:
    try:
        return User(getpass.getuser(), "issue")
    except (KeyError, OSError, ImportError):
        return User("local user", "issue")


class AccessControl:
    def __init__(self, app: ASGIApp, tokens: Tokens, host: str, names: Sequence[str]) -> None:
        self._app, self._tokens = app, tokens
        self._private = is_loopback(host) and not names
        address = literal_address(host)
        self._every_address = address is not None and address.is_unspecified
        self._names = {host.lower(), *map(host_name, names)} - {""}
        if not is_loopback(host):
            self._names.add(socket.gethostname().lower())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _RESPONSE_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            refusal = await run_in_threadpool(self._admit, HTTPConnection(scope))
        except TidecalError:
            refusal = _refusal(503, "The server cannot read its tokens. Run: tidecal token list")
        if refusal is None:
            await self._app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await refusal(scope, receive, send_with_headers)

    def _admit(self, connection: HTTPConnection) -> Response | None:
        """The refusal; or None, with the user noted in the scope."""
        scope, headers = connection.scope, connection.headers
        if not self._is_our_host(host_name(headers.get("host", ""))):
            return _refusal(
                400, "The server does not answer to this name. Start it with --allow-host NAME."
            )
        if scope.get("method") not in _READING_METHODS and self._is_cross_site(headers):
            return _refusal(403, "A page of another site may not write here.")
        if scope["path"] == SIGN_IN_PATH or scope["path"].startswith(STATIC_PREFIX):
            return None
        user = self._identify(connection)
        in_api = scope["path"].startswith(f"{API_PREFIX}/")
        if user is None:
            if not in_api and "text/html" in headers.get("accept", ""):
                return RedirectResponse(SIGN_IN_PATH, 303)
            return _refusal(401, "A valid token is needed. The lab makes one with: tidecal token")
        if user.role != "issue" and not in_api:
            return _refusal(403, "This token may only upload.")
        scope["user"] = user
        return None

    def _is_our_host(self, name: str) -> bool:
        # DNS rebinding needs a name, so any bare address is safe where we listen on them all.
        return (
            is_loopback(name)
            or name in self._names
            or (self._every_address and literal_address(name) is not None)
        )

    def _is_cross_site(self, headers: Headers) -> bool:
        """Browsers send one of these two headers with every write; other programs send neither."""
        site, origin = headers.get("sec-fetch-site"), headers.get("origin")
        if site not in (None, "same-origin", "none"):
            return True
        if origin is None:
            return False
        authority = origin.partition("://")[2].lower()
        if site == "same-origin":
            # A proxy may have rewritten Host.
            return not self._is_our_host(host_name(authority))
        return authority != headers["host"].lower()

    def _identify(self, connection: HTTPConnection) -> User | None:
        # Revoked tokens count: revoking the last one must not throw the server open.
        if self._private and not _is_relayed(connection) and not self._tokens.all():
            return _local_user()
        scheme, _, secret = connection.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self._tokens.user_of_token(secret)
        session = connection.cookies.get(SESSION_COOKIE)
        return self._tokens.user_of_session(session) if session else None


def _is_relayed(connection: HTTPConnection) -> bool:
    """Behind a reverse proxy the whole network looks local. A bare nginx shows by HTTP/1.0."""
    return connection.scope.get("http_version") == "1.0" or any(
        name.startswith(_PROXY_HEADERS) for name in connection.headers
    )
