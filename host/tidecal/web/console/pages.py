"""What every page shares: its language, its headers, and how it shows a mistake."""

import base64
from collections.abc import AsyncIterator, Callable, Coroutine
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute
from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.datastructures import FormData, UploadFile

from tidecal.archive.database import StorageError
from tidecal.archive.store import Archive
from tidecal.certificate.contents import DISTRIBUTIONS, STAGES
from tidecal.certificate.printed import DIRECTIONS, VERDICTS
from tidecal.controller.status import hours_minutes
from tidecal.files import MAX_INPUT_BYTES, Source
from tidecal.messages import Text, TidecalError
from tidecal.web.access import SESSION_COOKIE
from tidecal.web.console.attendant import Attendant
from tidecal.web.console.demo import Demo
from tidecal.web.console.plain_words import CHOICES, channel_title, in_plain_words, procedure_title
from tidecal.web.console.tasks import Worker

PageLanguage = Literal["en", "zh"]
NO_SUCH_PAGE = Text("There is no such page.", "没有这个页面。")
YEAR_S = 365 * 24 * 3600

_LANGUAGE_COOKIE = "tidecal_language"
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_BAD_REQUEST = Text(
    "The address holds a value that is not understood. Go back and check what you typed.",
    "地址中含有无法识别的内容。请返回并检查输入。",
)


@dataclass(frozen=True)
class Console:
    """What outlives a request."""

    folder: Path
    attendant: Attendant
    pusher: Worker
    demo: Demo | None

    def archive(self) -> Archive:
        return Archive.open(self.folder)


def _figure(value: Decimal | None) -> str:
    return "–" if value is None else f"{Decimal(f'{value:.4g}').normalize():f}"


_templates = Environment(
    loader=PackageLoader("tidecal.web.console"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.filters |= {"figure": _figure, "clock": hours_minutes, "plain": "{:f}".format}
_templates.globals |= {
    "CHOICES": CHOICES,
    "DIRECTIONS": DIRECTIONS,
    "DISTRIBUTIONS": DISTRIBUTIONS,
    "STAGES": STAGES,
    "VERDICTS": VERDICTS,
    "MAX_INPUT_BYTES": MAX_INPUT_BYTES,
    "channel_title": channel_title,
    "procedure_title": procedure_title,
    "today": date.today,
}


class Page:
    """A request for a page."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.console: Console = request.app.state.console
        wishes = (
            request.query_params.get("lang"),
            request.cookies.get(_LANGUAGE_COOKIE),
            request.headers.get("accept-language", "")[:2].lower(),
        )
        wish = next((each for each in wishes if each in ("en", "zh")), "en")
        self.language: PageLanguage = "zh" if wish == "zh" else "en"

    def show(self, template: str, status: int = 200, **values: Any) -> HTMLResponse:
        """`problem`, a Text, is shown at the top of any page."""
        language, request = self.language, self.request
        other = request.url.include_query_params(lang="en" if language == "zh" else "zh")
        shared = {
            "language": language,
            "t": lambda en, zh: zh if language == "zh" else en,
            "say": lambda text: text.say(language),
            "explain": lambda text: in_plain_words(text, language),
            "other_language": f"?{other.query}",
            "demo": self.console.demo,
            "signed_in": SESSION_COOKIE in request.cookies and "user" in request.scope,
            "problem": None,
        }
        html = _templates.get_template(f"{template}.html").render(shared | values)
        response = HTMLResponse(html, status, {"content-security-policy": _POLICY})
        if request.query_params.get("lang") == language:
            response.set_cookie(_LANGUAGE_COOKIE, language, YEAR_S, httponly=True, samesite="lax")
        return response


def problem_page(request: Request, problem: Text, status: int) -> HTMLResponse:
    return Page(request).show("problem", status, problem=problem)


def see(path: str) -> RedirectResponse:
    return RedirectResponse(path, 303)


def picture(data: bytes, format: Literal["png", "svg"]) -> str:
    """Inside the page, so that a plot is of the very result that the page shows."""
    kind = "svg+xml" if format == "svg" else format
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


class Posted:
    """A form as it was sent."""

    def __init__(self, form: FormData) -> None:
        self._form = form
        self.texts = {key: value for key, value in form.items() if isinstance(value, str)}

    def text(self, name: str) -> str:
        return self.texts.get(name, "").strip()

    def number(self, name: str) -> int:
        text = self.text(name)
        if not (text.isdecimal() and len(text) < 10):
            raise TidecalError(_BAD_REQUEST.en, _BAD_REQUEST.zh)
        return int(text)

    def file(self, name: str, limit_bytes: int) -> Source | None:
        upload = self._form.get(name)
        if not isinstance(upload, UploadFile) or not upload.filename:
            return None
        source = Source(upload.filename[-200:], upload.file.read(limit_bytes + 1))
        if len(source.data) > limit_bytes:
            raise TidecalError(
                f"{source.name}: larger than the limit of {limit_bytes // 1024:,} KiB.",
                f"{source.name}：超过 {limit_bytes // 1024:,} KiB 的上限。",
            )
        return source


async def _posted(request: Request) -> AsyncIterator[Posted]:
    async with request.form(max_files=1, max_fields=2000) as form:
        yield Posted(form)


Asked = Annotated[Page, Depends(Page)]
Form = Annotated[Posted, Depends(_posted)]


class _PageRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def explain_mistakes(request: Request) -> Response:
            try:
                return await handle(request)
            except TidecalError as error:
                status = 503 if isinstance(error, StorageError) else 422
                return problem_page(request, error.text, status)
            except RequestValidationError:
                return problem_page(request, _BAD_REQUEST, 422)

        return explain_mistakes


def page_router() -> APIRouter:
    return APIRouter(route_class=_PageRoute)
