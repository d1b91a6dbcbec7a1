"""The size limit of a request's body, whether or not the client declares a length."""

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tidecal.files import MAX_INPUT_BYTES
from tidecal.web.access import API_PREFIX, SIGN_IN_PATH

# The first that the path starts with applies.
_LIMITS_BYTES = (
    (SIGN_IN_PATH, 4 * 2**10),
    (f"{API_PREFIX}/sources/", MAX_INPUT_BYTES),
    (f"{API_PREFIX}/", 4 * 2**20),
    # A form: the largest file, and room for its other fields.
    ("", MAX_INPUT_BYTES + 2**20),
)


class BodyLimit:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        limit = next(size for start, size in _LIMITS_BYTES if scope["path"].startswith(start))
        declared = int(Headers(scope=scope).get("content-length", 0))
        received = 0

        async def receive_within_limit() -> Message:
            nonlocal received
            if declared <= limit:
                message = await receive()
                received += len(message.get("body", b""))
                if received <= limit:
                    return message
            raise HTTPException(413, f"The upload is over the limit of {limit // 1024:,} KiB.")

        await self._app(scope, receive_within_limit, send)
