"""Choosing a procedure, filling in a job, and revising the job of stored readings."""

from collections.abc import Callable
from decimal import Decimal

import tomli_w
from fastapi import Response

from tidecal.archive.store import Archive
from tidecal.budget.evaluate import point_targets
from tidecal.certificate.particulars import is_given
from tidecal.controller.plan import make_setup
from tidecal.job.details import DetailKeys, Standard
from tidecal.job.load import parse_job
from tidecal.messages import Text, TidecalError
from tidecal.procedures.load import builtin_names, load_procedure, parse_procedure
from tidecal.procedures.model import Procedure
from tidecal.tomlfile import MAX_TOML_BYTES, toml_text
from tidecal.web.access import CurrentUser
from tidecal.web.console.job_form import (
    JobForm,
    blank_job,
    document_of,
    for_next_visit,
)
from tidecal.web.console.pages import Asked, Form, Page, Posted, page_router, see
from tidecal.web.console.plain_words import labels_of
from tidecal.web.console.records import latest_jobs, stored_job

router = page_router()


def _builtin(name: str) -> Procedure:
    """A request never names a file."""
    if name not in builtin_names():
        raise TidecalError("Choose a procedure from the list.", "请从列表中选择校准程序。")
    return load_procedure(name)


def _standards(archive: Archive) -> list[Standard]:
    return [each for each in archive.standards() if is_given(each.name)]


def _new_form(page: Page, archive: Archive) -> JobForm:
    query, demo = page.request.query_params, page.console.demo
    if "edit" in query:
        stored = stored_job(archive, query["edit"])
        return JobForm(document_of(stored.text), stored.procedure(), after_run=False)
    if "like" in query:
        stored = stored_job(archive, query["like"])
        name = stored.job.procedure
        procedure = load_procedure(name) if name in builtin_names() else stored.procedure()
        document = for_next_visit(document_of(stored.text), _standards(archive))
        return JobForm(blank_job(procedure, name) | document, procedure, after_run=False)
    procedure = _builtin(query.get("procedure", ""))
    document = demo.job(procedure, page.language) if demo else blank_job(procedure, procedure.name)
    return JobForm(document, procedure, after_run=False)


def _revision_form(page: Page, archive: Archive, sha256: str) -> JobForm:
    query = page.request.query_params
    stored = stored_job(archive, query["job"]) if "job" in query else archive.job_of(sha256)
    if stored is None or "procedure" in query:
        procedure = _builtin(query.get("procedure", ""))
        return JobForm({"format": 1, "procedure": procedure.name}, procedure, after_run=True)
    return JobForm(document_of(stored.job.text), stored.procedure(), after_run=True)


def _show(page: Page, archive: Archive, form: JobForm, problem: Text | None = None) -> Response:
    texts = form.texts()
    named = {
        (each.get("name"), each.get("serial", "")) for each in form.document.get("standards", [])
    }
    return page.show(
        "job_form",
        422 if problem else 200,
        form=form,
        sections=form.sections(),
        titles=labels_of(DetailKeys),
        texts=texts,
        wrong={name for name in texts if problem and f"{name}:" in problem.en.replace(" =", ":")},
        standards=[each for each in _standards(archive) if (each.name, each.serial) not in named],
        problem=problem,
    )


def _change_rows(archive: Archive, form: JobForm, posted: Posted) -> bool:
    """Whether the button that was pressed adds or removes a row, and does not save."""
    document = form.document
    if (table := posted.text("add")) in ("standards", "strike"):
        document[table].append({})
    elif chosen := posted.text("use"):
        known = (
            each for each in _standards(archive) if f"{each.name} {each.serial}".strip() == chosen
        )
        filled = [each for each in document["standards"] if each]
        document["standards"] = filled + [each.model_dump(exclude_defaults=True) for each in known]
    elif removed := posted.text("remove"):
        for table in ("standards", "strike"):
            rows = enumerate(document[table], 1)
            document[table] = [row for place, row in rows if f"{table}[{place}]" != removed]
    else:
        return False
    return True


def _checked_text(form: JobForm) -> str:
    """A mistake in the parameters or the wiring shows now, while the form is open."""
    job, procedure = parse_job("job", form.job_text()), form.procedure
    points = job.run.points or procedure.acquisition.points
    if job.channels and points and not form.after_run:
        make_setup(job, procedure)
    else:
        point_targets(procedure, job, points[0] if points else Decimal(1), {})
    return job.text


def _submit(
    page: Page, archive: Archive, form: JobForm, posted: Posted, save: Callable[[str], str]
) -> Response:
    form.fill(posted.texts)
    if _change_rows(archive, form, posted):
        return _show(page, archive, form)
    try:
        return see(save(_checked_text(form)))
    except TidecalError as error:
        return _show(page, archive, form, error.text)


def _choices(page: Page, serial: str, problem: Text | None = None) -> Response:
    with page.console.archive() as archive:
        jobs = latest_jobs(archive, 8, serial.strip())
    procedures = [load_procedure(name) for name in builtin_names()]
    status = 422 if problem else 200
    return page.show(
        "procedures", status, procedures=procedures, jobs=jobs, serial=serial, problem=problem
    )


@router.get("/jobs")
def choose_procedure(page: Asked, serial: str = "") -> Response:
    return _choices(page, serial)


@router.post("/jobs")
def open_procedure_file(page: Asked, posted: Form, user: CurrentUser) -> Response:
    try:
        source = posted.file("file", MAX_TOML_BYTES)
        if source is None:
            raise TidecalError("Choose a file first.", "请先选择文件。")
        procedure = parse_procedure(source.name, toml_text(source))
    except TidecalError as error:
        return _choices(page, "", error.text)
    # Named as a file, so that it is never taken for a built-in procedure of the same name.
    text = tomli_w.dumps(blank_job(procedure, f"{procedure.name}.toml"))
    with page.console.archive() as archive:
        stored = archive.add_job(text, procedure.text, added_by=user.name)
    return see(f"/jobs/new?edit={stored.sha256}")


@router.get("/jobs/new")
def new_job(page: Asked) -> Response:
    with page.console.archive() as archive:
        form = _new_form(page, archive)
        form.document.setdefault("standards", [{}])
        return _show(page, archive, form)


@router.post("/jobs/new")
def save_job(page: Asked, posted: Form, user: CurrentUser) -> Response:
    with page.console.archive() as archive:
        form = _new_form(page, archive)

        def save(text: str) -> str:
            return f"/jobs/{archive.add_job(text, form.procedure.text, added_by=user.name).sha256}"

        return _submit(page, archive, form, posted, save)


@router.get("/jobs/{sha256}")
def saved_job(page: Asked, sha256: str) -> Response:
    with page.console.archive() as archive:
        stored = stored_job(archive, sha256)
    return page.show("job", stored=stored, procedure=stored.procedure())


@router.get("/results/{sha256}/job")
def revise_job(page: Asked, sha256: str) -> Response:
    with page.console.archive() as archive:
        return _show(page, archive, _revision_form(page, archive, sha256))


@router.post("/results/{sha256}/job")
def save_revision(page: Asked, sha256: str, posted: Form, user: CurrentUser) -> Response:
    with page.console.archive() as archive:
        form = _revision_form(page, archive, sha256)

        def save(text: str) -> str:
            archive.revise(sha256, text, form.procedure.text, added_by=user.name)
            # The options of the preview that sent the user here.
            preview = page.request.query_params.get("preview")
            return f"/results/{sha256}" + ("" if preview is None else f"/certificate?{preview}")

        return _submit(page, archive, form, posted, save)
