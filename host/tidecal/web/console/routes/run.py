"""The run in hand: watching it, answering it and finishing it."""

from functools import partial

from fastapi import HTTPException, Response

from tidecal.calibration import Calibration
from tidecal.controller.field_run import FieldRun
from tidecal.messages import Text, TidecalError
from tidecal.web.console.pages import Asked, Form, Page, Posted, page_router, see
from tidecal.web.console.routes.results import result_values
from tidecal.web.console.run_view import RunView
from tidecal.web.console.tasks import Task

router = page_router()

_FINISHING = Text("Uploading the log and checking its hash", "正在上传日志并校验")


def _show(page: Page, task_id: str, problem: Text | None = None) -> Response:
    attendant = page.console.attendant
    task = attendant.worker.task(task_id)
    busy = bool(task and not task.done)
    link = attendant.watch()
    status = 422 if problem else 200
    return page.show("run", status, link=link, run=link.run, task=task, busy=busy, problem=problem)


def _obey(posted: Posted, run: FieldRun, view: RunView) -> None:
    action = posted.text("action")
    if action in ("go", "enter") and posted.text("moment") != view.moment:
        raise TidecalError(
            "The run had moved on, so that was not sent. Check what it asks for now.",
            "校准已进入下一状态，本次操作未发送。请查看当前提示。",
        )
    if action == "go":
        run.go(view.status)
    elif action == "enter":
        run.enter(posted.text("value"), view.status)
    elif action == "strike":
        run.strike(posted.number("reading"), posted.text("reason"))
    elif action == "retake":
        run.retake(posted.number("step"), posted.text("reason"))
    else:
        raise HTTPException(404)


@router.get("/run")
def run(page: Asked, task: str = "") -> Response:
    return _show(page, task)


@router.post("/run")
def act(page: Asked, posted: Form) -> Response:
    attendant, name = page.console.attendant, posted.text("run")

    def finish(task: Task) -> None:
        task.destination = f"/results/{attendant.finish(name, task).stored.sha256}"

    try:
        if posted.text("action") == "finish":
            return see(f"/run?task={attendant.worker.start(_FINISHING, finish).id}")
        attendant.command(name, partial(_obey, posted))
    except TidecalError as error:
        return _show(page, "", error.text)
    return see("/run")


@router.get("/run/budget")
def provisional_budget(page: Asked) -> Response:
    attendant = page.console.attendant
    link = attendant.watch()
    if link.state != "connected" or link.run is None or link.run.ended:
        return see("/run")
    found: list[Calibration] = []
    attendant.command(link.run.name, lambda run, _: found.append(run.provisional()))
    return page.show("provisional", **result_values(found[0], page.language))
