"""Signing a browser in with a token, and out again."""

from typing import Annotated

from fastapi import APIRouter, Form, Request
from fastapi.responses import HTMLResponse, RedirectResponse

from tidecal.web.access import SESSION_COOKIE, SIGN_IN_PATH
from tidecal.web.tokens import SESSION_LENGTH, Tokens

router = APIRouter(include_in_schema=False)

_FAILED = (
    "<p role=alert>令牌无效、已吊销或仅限上传。"
    "The token is unknown, revoked, or for uploads only.</p>"
)
_PAGE = """<!doctype html>
<html lang=en><meta charset=utf-8>
<meta name=viewport content="width=device-width, initial-scale=1">
<title>tidecal</title><h1>tidecal</h1>{failed}
<form method=post><label>令牌 Token <input name=token type=password required autofocus></label>
<button>登录 Sign in</button></form></html>"""


@router.get(SIGN_IN_PATH)
def sign_in_page(failed: bool = False) -> HTMLResponse:
    return HTMLResponse(_PAGE.format(failed=_FAILED if failed else ""))


@router.post(SIGN_IN_PATH)
def sign_in(request: Request, token: Annotated[str, Form()] = "") -> RedirectResponse:
    tokens = Tokens(request.app.state.folder)
    user = tokens.user_of_token(token)
    if user is None or user.role != "issue":
        return RedirectResponse(f"{SIGN_IN_PATH}?failed=1", 303)
    response = RedirectResponse("/", 303)
    response.set_cookie(
        SESSION_COOKIE,
        tokens.start_session(token),
        max_age=int(SESSION_LENGTH.total_seconds()),
        httponly=True,
        samesite="strict",
        secure="https" in (request.url.scheme, request.headers.get("x-forwarded-proto")),
    )
    return response


@router.post("/sign-out")
def sign_out(request: Request) -> RedirectResponse:
    Tokens(request.app.state.folder).end_session(request.cookies.get(SESSION_COOKIE, ""))
    response = RedirectResponse(SIGN_IN_PATH, 303)
    response.delete_cookie(SESSION_COOKIE)
    return response
