"""Signing a browser in with a token, and out again."""

from typing import Annotated

from fastapi import APIRouter, Form, Request
from fastapi.responses import RedirectResponse

from tidecal.web.access import SESSION_COOKIE, SIGN_IN_PATH
from tidecal.web.tokens import SESSION_LENGTH, Tokens

router = APIRouter(include_in_schema=False)


@router.post(SIGN_IN_PATH)
def sign_in(request: Request, token: Annotated[str, Form()] = "") -> RedirectResponse:
    tokens: Tokens = request.app.state.tokens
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
    request.app.state.tokens.end_session(request.cookies.get(SESSION_COOKIE, ""))
    response = RedirectResponse(SIGN_IN_PATH, 303)
    response.delete_cookie(SESSION_COOKIE)
    return response
