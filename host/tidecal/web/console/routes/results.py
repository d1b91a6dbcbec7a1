"""The result of a stored file: verdict, warnings, plots and budgets."""

from typing import Any
from urllib.parse import quote

from fastapi import Response

from tidecal.archive.database import StorageError
from tidecal.calibration import Calibration
from tidecal.certificate.plot import error_plot
from tidecal.certificate.printed import printed_figures
from tidecal.insitu.plot import comparison_figure
from tidecal.messages import Language, TidecalError
from tidecal.procedures.load import builtin_names
from tidecal.web.console.pages import Asked, page_router, picture
from tidecal.web.console.records import certificates_of, evaluated
from tidecal.web.console.run_view import row_of

router = page_router()

_MAX_ROWS = 2000


def result_values(calibration: Calibration, language: Language) -> dict[str, Any]:
    """For result.html. Its figures are the very strings that a certificate prints."""
    comparison, readings = calibration.comparison, calibration.readings
    if comparison:
        plot = picture(comparison_figure(comparison, language, "png"), "png")
    else:
        plot = picture(error_plot(calibration.budget, language), "svg")
    # Only the budget knows of those that the job strikes out.
    struck = {each.number: each for each in calibration.budget.struck}
    rows = [struck.get(each.number, each) for each in readings.rows] if readings else []
    return {
        "calibration": calibration,
        "budget": calibration.budget,
        "figures": printed_figures([calibration], language),
        "plot": plot,
        "rows": [row_of(each, calibration.procedure) for each in rows[:_MAX_ROWS]],
        "row_count": len(rows),
    }


def download(name: str, data: bytes, media_type: str = "application/octet-stream") -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return Response(data, media_type=media_type, headers={"content-disposition": disposition})


@router.get("/results/{sha256}")
def result(page: Asked, sha256: str, offered: str = "") -> Response:
    with page.console.archive() as archive:
        sha256 = archive.sources.longest(sha256)
        values = {
            "sha256": sha256,
            "name": archive.sources.row(sha256)["name"],
            "certificates": certificates_of(archive, sha256),
            "offered": archive.job(offered),
        }
        try:
            calibration = evaluated(archive, sha256)
        except StorageError:
            raise
        except TidecalError as error:
            values |= {"has_job": bool(archive.job_of(sha256)), "procedures": builtin_names()}
            return page.show("no_result", problem=error.text, **values)
    recorded, job = calibration.provenance.job_text, calibration.job
    values["revised"] = bool(recorded and job and recorded != job.text)
    return page.show("result", **values, **result_values(calibration, page.language))


@router.get("/results/{sha256}/file")
def stored_file(page: Asked, sha256: str) -> Response:
    with page.console.archive() as archive:
        source = archive.source(sha256)
    return download(source.name, source.data)
