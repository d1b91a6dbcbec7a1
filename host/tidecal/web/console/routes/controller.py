"""Finding, flashing and probing the controller, starting a run, and uploading its logs."""

from fastapi import HTTPException, Response

from tidecal import __version__
from tidecal.archive.jobs import StoredJob
from tidecal.messages import Text, TidecalError
from tidecal.web.console.pages import Asked, Console, Form, Page, Posted, page_router, see
from tidecal.web.console.records import stored_job
from tidecal.web.console.tasks import Task

router = page_router()

_TITLES = {
    "flash": Text("Installing the firmware", "正在烧录固件"),
    "probe": Text("Reading each channel", "正在检测各通道"),
    "start": Text("Starting the run", "正在开始校准"),
    "pull": Text("Uploading the logs", "正在上传日志"),
    "erase": Text("Checking the archive's copy, then erasing", "正在核对档案副本，随后删除"),
}


def _job(console: Console, sha256: str) -> StoredJob | None:
    if not sha256:
        return None
    with console.archive() as archive:
        return stored_job(archive, sha256)


def _show(page: Page, stored: StoredJob | None, task_id: str, problem: Text | None) -> Response:
    attendant = page.console.attendant
    # The task first: once it is done, the snapshot holds all that it did.
    task = attendant.worker.task(task_id)
    busy = bool(task and not task.done)
    link = attendant.watch()
    probed = link.probed[1] if stored and link.probed[0] == stored.text else ()
    return page.show(
        "controller",
        422 if problem else 200,
        link=link,
        stored=stored,
        task=task,
        busy=busy,
        probed=probed,
        version=__version__,
        problem=problem,
    )


def _work(console: Console, posted: Posted, stored: StoredJob | None, task: Task) -> None:
    attendant, action = console.attendant, posted.text("action")
    if action == "flash":
        attendant.flash(task)
    elif action == "pull":
        count = attendant.pull(task)
        task.tell(
            Text(f"Logs verified and in the archive: {count}.", f"{count} 份日志已校验并存入档案。")
        )
    elif action == "erase":
        attendant.erase(posted.text("run"), task)
        task.tell(Text("The log is erased. The archive keeps it.", "日志已删除，档案中仍有保存。"))
    elif stored is None:
        raise TidecalError("Fill in a job first.", "请先填写任务。")
    elif action == "probe":
        attendant.probe(stored.job, stored.procedure())
    else:
        if console.demo:
            console.demo.set_pace(stored.procedure())
        attendant.start(stored.job, stored.procedure())
        task.destination = "/run"


@router.get("/controller")
def controller(page: Asked, job: str = "", task: str = "") -> Response:
    return _show(page, _job(page.console, job), task, None)


@router.post("/controller")
def act(page: Asked, posted: Form, job: str = "") -> Response:
    console, action = page.console, posted.text("action")
    stored = _job(console, job)
    try:
        if action == "choose":
            console.attendant.choose(posted.text("port"))
            return see(f"/controller?job={job}")
        if action not in _TITLES:
            raise HTTPException(404)
        worker = console.attendant.worker
        task = worker.start(_TITLES[action], lambda task: _work(console, posted, stored, task))
    except TidecalError as error:
        return _show(page, stored, "", error.text)
    return see(f"/controller?job={job}&task={task.id}")
