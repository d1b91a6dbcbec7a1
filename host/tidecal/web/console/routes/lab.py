"""The laboratory's details, and sending this laptop's files to its server."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from urllib.parse import quote, unquote

from fastapi import Response

from tidecal.certificate.lab import MAX_LOGO_BYTES, Lab, load_lab, remove_logo, update_lab
from tidecal.files import write_whole
from tidecal.messages import Text, TidecalError
from tidecal.push import connection
from tidecal.push.send import push_archive
from tidecal.web.console.fields import fields_of
from tidecal.web.console.pages import (
    YEAR_S,
    Asked,
    Console,
    Form,
    Page,
    Posted,
    page_router,
    picture,
    see,
)
from tidecal.web.console.tasks import Task

router = page_router()

_URL_COOKIE = "tidecal_lab_url"
_TRUSTED = "lab-server.pem"
_MAX_PEM_BYTES = 2**20
_HINTS = {
    "country": Text("Two letters, such as CN.", "两个字母，如 CN。"),
    "prefix": Text("LAB gives LAB-2031-0042.", "如填 LAB，则编号形如 LAB-2031-0042。"),
    "accreditation": Text("Printed as entered.", "按填写内容原样印出。"),
}
# The signing key is a path on the server, which a request may not name.
_FIELDS = [
    replace(
        each,
        kind="text",
        hint=_HINTS.get(each.key),
        needed=each.key in ("name", "address", "country"),
    )
    for each in fields_of(Lab)
    if each.key != "key"
]


def _details(page: Page, typed: Mapping[str, str], problem: Text | None = None) -> Response:
    lab = load_lab()
    return page.show(
        "lab",
        422 if problem else 200,
        lab=lab,
        fields=_FIELDS,
        texts=lab.model_dump() | dict(typed),
        wrong={each.key for each in _FIELDS if problem and f" {each.key}:" in problem.en},
        logo=lab.logo and picture(lab.logo, "png"),
        saved="saved" in page.request.query_params and not problem,
        problem=problem,
    )


@router.get("/lab")
def details(page: Asked) -> Response:
    return _details(page, {})


@router.post("/lab")
def save_details(page: Asked, posted: Form) -> Response:
    changes = {each.key: posted.text(each.key) for each in _FIELDS if each.key in posted.texts}
    try:
        logo = posted.file("logo", MAX_LOGO_BYTES)
        update_lab(changes, logo)
    except TidecalError as error:
        return _details(page, changes, error.text)
    if posted.text("remove_logo") and not logo:
        remove_logo()
    return see("/lab?saved=1")


def _sending(page: Page, url: str, task_id: str, problem: Text | None = None) -> Response:
    task = page.console.pusher.task(task_id)
    return page.show(
        "push",
        422 if problem else 200,
        url=url,
        task=task,
        busy=bool(task and not task.done),
        trusted=(page.console.folder / _TRUSTED).is_file(),
        problem=problem,
    )


def _server(console: Console, posted: Posted) -> connection.Lab:
    if console.demo:
        raise TidecalError(
            "A demonstration sends nothing, so that no laboratory gets its data.",
            "演示模式不发送任何内容，以免演示数据进入实验室档案。",
        )
    trusted, pem = console.folder / _TRUSTED, posted.file("pem", _MAX_PEM_BYTES)
    if pem and (b"BEGIN CERTIFICATE" not in pem.data or b"PRIVATE KEY" in pem.data):
        raise TidecalError(
            f"{pem.name}: give the server's certificate in PEM, without its key.",
            f"{pem.name}：请提供 PEM 格式的服务器证书，不含私钥。",
        )
    if pem:
        write_whole(trusted, pem.data)
    elif posted.text("forget"):
        trusted.unlink(missing_ok=True)
    return connection.Lab(
        posted.text("url"),
        posted.text("token"),
        ca_file=trusted if trusted.is_file() else None,
        allow_http=bool(posted.text("allow_http")),
    )


def _push(console: Console, server: connection.Lab, task: Task) -> None:
    server.report = lambda line: task.tell(Text(line))
    with console.archive() as archive:
        pushed = push_archive(archive, server)
    files, jobs, there = pushed.sent["sources"], pushed.sent["jobs"], pushed.already_there
    if failures := "".join(f"\n{each}" for each in pushed.failures):
        raise TidecalError(f"All was sent but these:{failures}", f"以下内容未能发送：{failures}")
    task.tell(
        Text(
            f"The lab has everything. Files sent: {files}. Jobs sent: {jobs}. "
            f"Files already there: {there}.",
            f"实验室已收到全部内容。本次发送文件 {files} 份、任务 {jobs} 份；原有文件 {there} 份。",
        )
    )


@router.get("/send")
def sending(page: Asked, task: str = "") -> Response:
    return _sending(page, unquote(page.request.cookies.get(_URL_COOKIE, "")), task)


@router.post("/send")
def send(page: Asked, posted: Form) -> Response:
    console, url = page.console, posted.text("url")
    try:
        title = Text("Sending to the lab", "正在发送至实验室")
        task = console.pusher.start(title, partial(_push, console, _server(console, posted)))
    except TidecalError as error:
        return _sending(page, url, "", error.text)
    response = see(f"/send?task={task.id}")
    response.set_cookie(
        _URL_COOKIE, quote(url[:300], safe=""), YEAR_S, httponly=True, samesite="strict"
    )
    return response
