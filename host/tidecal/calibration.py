"""From a file to its result: the one path that commands, console and certificate share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from tidecal.budget.evaluate import Trials, evaluate
from tidecal.budget.result import Budget
from tidecal.files import Source
from tidecal.job.load import parse_job
from tidecal.job.model import Job
from tidecal.job.table import TableOptions
from tidecal.messages import Notice, TidecalError, notice
from tidecal.mistakes import shortened, suggestion
from tidecal.procedures.load import builtin_names, load_procedure, parse_procedure
from tidecal.procedures.model import Procedure
from tidecal.readings.model import Provenance, Readings

if TYPE_CHECKING:
    from tidecal.insitu.result import Comparison


@dataclass(frozen=True)
class Calibration:
    """A result with all that it was computed from."""

    # One file, except for a comparison of two tables.
    sources: tuple[Source, ...]
    procedure: Procedure
    job: Job | None
    provenance: Provenance
    budget: Budget
    settings: Mapping[str, str] = field(default_factory=dict)
    # A continuous run has a comparison; every other has readings.
    readings: Readings | None = None
    comparison: "Comparison | None" = None


def _log_provenance(source: Source) -> Provenance | None:
    """None for a table."""
    # This byte delimits a log's frames and is never in UTF-8, so most tables skip the slow import.
    if b"\xc0" not in source.data:
        return None
    from tidecal.readings.from_log import is_log, log_provenance

    return log_provenance(source) if is_log(source) else None


def _logged_job(log: Provenance) -> Job | None:
    return parse_job(f"the job in {log.name}", log.job_text) if log.job_text else None


def _procedure_of(job: Job) -> Procedure:
    # A job out of a log or an upload has no folder, and must not name files on this machine.
    if job.folder is None and job.procedure not in builtin_names():
        name, fix = shortened(job.procedure), suggestion(job.procedure, builtin_names())
        raise TidecalError(
            f'{job.name}: procedure "{name}" is not built in. Give its file as well. {fix.en}',
            f"{job.name}：“{name}”不是内置校准程序。请同时提供其文件。{fix.zh}",
        )
    try:
        return load_procedure(job.procedure, job.folder)
    except TidecalError as error:
        raise TidecalError(
            f"{job.name}, procedure: {error}", f"{job.name}，procedure：{error.text.say('zh')}"
        ) from None


def _choose_procedure(name: str, job: Job | None, log: Provenance | None) -> Procedure:
    if log and log.procedure_text:
        logged = parse_procedure(f"the procedure in {name}", log.procedure_text)
        if job is None or job.procedure == logged.name:
            return logged
        started_with = _logged_job(log)
        if started_with and job.procedure == started_with.procedure:
            return logged
    if job:
        return _procedure_of(job)
    names = ", ".join(builtin_names())
    raise TidecalError(
        f"{name} does not say which procedure it follows. Give --procedure or --job. "
        f"Built in: {names}.",
        f"{name} 未指明校准程序。请选择校准程序或任务。内置程序：{names}。",
    )


def _with_warning(readings: Readings, warning: Notice) -> Readings:
    warnings = (*readings.provenance.warnings, warning)
    return replace(readings, provenance=replace(readings.provenance, warnings=warnings))


def _log_readings(source: Source, log: Provenance, procedure: Procedure) -> Readings:
    from tidecal.readings.from_log import readings_from_log

    readings = readings_from_log(source, procedure)
    if log.procedure_text in (None, procedure.text):
        return readings
    changed = notice(
        "procedure-replaced",
        f"{source.name} is evaluated by a procedure ({procedure.name}) that differs from the one "
        "it was recorded with.",
        f"{source.name} 的评定所用校准程序（{procedure.name}）与记录时的不同。",
    )
    return _with_warning(readings, changed)


def _table_readings(
    source: Source, job: Job | None, procedure: Procedure, table: TableOptions
) -> Readings:
    from tidecal.readings.from_table import readings_from_table

    readings = readings_from_table(source, procedure, table)
    if not job or job.procedure == procedure.name or job.procedure not in builtin_names():
        return readings
    changed = notice(
        "procedure-replaced",
        f"{job.name} is for {job.procedure}, but its parameters are applied to {procedure.name}.",
        f"{job.name} 是为 {job.procedure} 编写的，其参数现用于 {procedure.name}。",
    )
    return _with_warning(readings, changed)


def calibrate(
    sources: Sequence[Source],
    job: Job | None = None,
    procedure: Procedure | None = None,
    settings: Mapping[str, str] | None = None,
    *,
    monte_carlo: Trials | None = None,
    table: TableOptions | None = None,
) -> Calibration:
    """Evaluate a log or table. A log supplies the job and the procedure that are not given.

    A job that names the log's own procedure keeps the log's copy of it, so that editing a
    procedure does not alter old results. What `table` states wins over the job's [table].
    """
    sources, settings = tuple(sources), dict(settings or {})
    if not sources:
        raise TidecalError("Give a log or a table to evaluate.", "请提供要评定的记录或表格。")
    source = sources[0]
    log = _log_provenance(source)
    job = job or (_logged_job(log) if log else None)
    procedure = procedure or _choose_procedure(source.name, job, log)
    stated = table.model_dump(exclude_none=True) if table else {}
    table = (job.table if job else TableOptions()).model_copy(update=stated)
    if procedure.acquisition.mode == "continuous":
        if monte_carlo:
            raise TidecalError(
                f"{procedure.name} is a fit through the tide. Leave out --monte-carlo.",
                f"{procedure.name} 是随潮拟合，不适用蒙特卡洛法。",
            )
        from tidecal.insitu.compare import compare_sources

        comparison = compare_sources(sources, procedure, job, settings, table=table)
        provenance = comparison.provenance
        budget = replace(comparison.budget, simulated=provenance.simulated)
        return Calibration(
            sources, procedure, job, provenance, budget, settings, comparison=comparison
        )
    if len(sources) > 1:
        raise TidecalError(
            f"{procedure.name} takes one file, and {len(sources)} were given. Give one at a time.",
            f"{procedure.name} 每次只评定一个文件，现有 {len(sources)} 个。",
        )
    readings = (
        _log_readings(source, log, procedure)
        if log
        else _table_readings(source, job, procedure, table)
    )
    budget = evaluate(readings, procedure, job, settings, monte_carlo=monte_carlo)
    return Calibration(sources, procedure, job, readings.provenance, budget, settings, readings)
