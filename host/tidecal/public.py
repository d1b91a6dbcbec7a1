"""The functions that `tidecal` exports. Their names and arguments are promised for good."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from tidecal.budget.evaluate import Trials
from tidecal.calibration import Calibration, calibrate
from tidecal.files import read_source
from tidecal.job.load import load_job
from tidecal.job.model import Job
from tidecal.job.table import TableOptions
from tidecal.messages import Language, TidecalError
from tidecal.procedures.load import load_procedure
from tidecal.procedures.model import Procedure
from tidecal.readings.model import Readings

if TYPE_CHECKING:
    from tidecal.certificate.certify import Certificate

__all__ = ["TidecalError", "certify", "evaluate", "load_job", "load_procedure", "load_readings"]


def load_readings(
    path: str | os.PathLike[str], procedure: Procedure, *, job: Job | None = None
) -> Readings:
    """The readings of a log or table, exact and in the procedure's units.

    >>> row = load_readings("radar-level.csv", load_procedure("radar-level")).rows[2]
    >>> row.number, row.values["indication"]
    (3, Decimal('4011'))
    """
    from tidecal.readings.from_log import is_log, readings_from_log
    from tidecal.readings.from_table import readings_from_table

    source = read_source(path)
    if is_log(source):
        return readings_from_log(source, procedure)
    return readings_from_table(source, procedure, job.table if job else TableOptions())


def evaluate(
    *paths: str | os.PathLike[str],
    procedure: Procedure | None = None,
    job: Job | None = None,
    settings: Mapping[str, str] | None = None,
    monte_carlo: bool = False,
) -> Calibration:
    """The budget of a log or table, or of the two tables of a comparison in situ.

    A log needs nothing else; a table needs a procedure or a job. `settings` are as `--set`.

    >>> radar = load_procedure("radar-level")
    >>> (point,) = evaluate("radar-level.csv", procedure=radar).budget.points
    >>> point.error, round(point.u_c, 4), point.reported.U
    (10.0, 0.9497, '2')
    """
    sources = [read_source(path) for path in paths]
    trials = Trials() if monte_carlo else None
    return calibrate(sources, job, procedure, settings, monte_carlo=trials)


def certify(
    *calibrations: Calibration,
    job: Job | None = None,
    language: Language = "zh-en",
    issue: bool = False,
) -> "Certificate":
    """One certificate for results of `evaluate`: a draft, or with `issue` numbered and archived.

    `job` gives the details that it prints. It does not change a result.

    >>> calibration = evaluate("radar-level.csv", procedure=load_procedure("radar-level"))
    >>> draft = certify(calibration, language="en")
    >>> draft.number is None, draft.pdf[:5], list(draft.files)
    (True, b'%PDF-', ['certificate.pdf', 'certificate.xml', 'record.xlsx'])
    """
    from tidecal.certificate import certify as certificates

    if not calibrations:
        raise TidecalError("Give at least one result of evaluate() to certify.")
    return certificates.certify(calibrations, job, language, issue)
