"""Dropping in a log or a spreadsheet."""

import hashlib

from fastapi import Response

from tidecal.archive import exchange
from tidecal.archive.jobs import StoredJob
from tidecal.archive.store import Archive
from tidecal.calibration import calibrate
from tidecal.files import MAX_INPUT_BYTES, Source
from tidecal.messages import Text, TidecalError
from tidecal.readings.from_log import is_log
from tidecal.web.access import CurrentUser
from tidecal.web.console.pages import Asked, Form, Page, page_router, see
from tidecal.web.console.records import latest_jobs, stored_job

router = page_router()


def _show(page: Page, archive: Archive, job: str, problem: Text | None = None) -> Response:
    chosen = stored_job(archive, job) if job else None
    jobs = [chosen] if chosen else latest_jobs(archive, 20)
    return page.show("intake", 422 if problem else 200, chosen=chosen, jobs=jobs, problem=problem)


def _file(archive: Archive, source: Source, job: StoredJob | None, user: str) -> str:
    """Returns the page to go on to."""
    if is_log(source):
        # Whatever is wrong with a log, it is a day's work and is kept.
        return f"/results/{archive.add_source(source, added_by=user).sha256}"
    if job is None:
        raise TidecalError(
            f"{source.name} is not a controller's log. If it is a spreadsheet, choose its job too.",
            f"{source.name} 不是控制器日志。若为表格，请同时选择其任务。",
        )
    # The archive never forgets a file, so a table with a slip is corrected first.
    calibrate([source], job.job, job.procedure())
    sha256 = hashlib.sha256(source.data).hexdigest()
    known = not exchange.missing(archive, "sources", [sha256])
    if known and archive.job_of(sha256) not in (None, job):
        # Last year's file, picked by mistake, must not lose last year's job.
        return f"/results/{sha256}?offered={job.sha256}"
    archive.add_source(source, job.text, job.procedure_text, added_by=user)
    return f"/results/{sha256}"


@router.get("/add")
def choose_file(page: Asked, job: str = "") -> Response:
    with page.console.archive() as archive:
        return _show(page, archive, job)


@router.post("/add")
def add_file(page: Asked, posted: Form, user: CurrentUser) -> Response:
    job, demo = posted.text("job"), page.console.demo
    with page.console.archive() as archive:
        stored = stored_job(archive, job) if job else None
        try:
            source = posted.file("file", MAX_INPUT_BYTES)
            if demo and stored and posted.text("example"):
                source = demo.spreadsheet(stored.job.procedure)
            if source is None:
                raise TidecalError("Choose a file first.", "请先选择文件。")
            return see(_file(archive, source, stored, user.name))
        except TidecalError as error:
            return _show(page, archive, job, error.text)
