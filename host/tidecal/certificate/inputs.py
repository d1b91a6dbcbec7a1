"""Which job governs which file, when a certificate is made from several."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tidecal.calibration import Calibration, calibrate
from tidecal.certificate.particulars import gather
from tidecal.files import Source
from tidecal.job.comparison import ComparisonOptions
from tidecal.job.load import parse_job
from tidecal.job.model import Job
from tidecal.messages import Notice, TidecalError, notice
from tidecal.procedures.load import load_procedure
from tidecal.readings.from_log import is_log


@dataclass(frozen=True)
class Inputs:
    calibrations: tuple[Calibration, ...]
    # The job whose details the certificate prints; None where each input has its own.
    job: Job | None
    warnings: tuple[Notice, ...]


def calibrate_inputs(sources: Sequence[Source], jobs: Sequence[Job]) -> Inputs:
    """With a job for each file, each governs its file, just as in `tidecal budget`.

    Otherwise a log is evaluated under the job inside it. A single job then gives the
    certificate's details and governs the tables.
    """
    _check_counts(sources, jobs)
    job = jobs[0] if len(jobs) == 1 else None
    tables = [each for each in sources if not is_log(each)]
    if tables and not jobs:
        raise TidecalError(
            f"{tables[0].name} is a table, so it carries no job. Give one with --job; "
            "`tidecal new PROCEDURE` writes one to fill in.",
            f"{tables[0].name} 是表格，不含任务信息。请提供任务文件。",
        )
    warnings: list[Notice] = []
    if len(jobs) == len(sources):
        calibrations = [calibrate([s], own) for s, own in zip(sources, jobs, strict=True)]
        for each in calibrations:
            warnings += _replaced_evaluation(each)
    elif job and len(tables) == len(sources) == 2 and _is_comparison(job):
        calibrations = [calibrate(tables, job)]
    else:
        if job and job.strike and len(tables) > 1:
            raise TidecalError(
                f"{job.name} strikes out readings, but of which table? Give one --job for each.",
                f"{job.name} 划去了读数，但无法确定属于哪个表格。请为每个表格提供任务文件。",
            )
        calibrations = [calibrate([s], job if s in tables else None) for s in sources]
        if job and not tables:
            warnings += _unused_evaluation(job, calibrations)
    return Inputs(tuple(calibrations), job, (*warnings, *_repeated(calibrations)))


def _check_counts(sources: Sequence[Source], jobs: Sequence[Job]) -> None:
    if len(jobs) not in (0, 1, len(sources)):
        raise TidecalError(
            f"{len(jobs)} jobs were given for {len(sources)} input(s). "
            "Give one --job for the whole certificate, or one for each input in the same order.",
            "任务文件应只有一个，或与输入文件一一对应。",
        )
    for place, source in enumerate(sources):
        if any(source.data == earlier.data for earlier in sources[:place]) and len(jobs) < 2:
            raise TidecalError(
                f"{source.name} holds the same readings as an earlier input. Give it once.",
                f"{source.name} 与前面的文件内容相同。请只提供一次。",
            )


def _is_comparison(job: Job) -> bool:
    return load_procedure(job.procedure, job.folder).acquisition.mode == "continuous"


def _replaced_evaluation(calibration: Calibration) -> Iterator[Notice]:
    job, name = calibration.job, calibration.provenance.name
    try:
        recorded = parse_job(name, calibration.provenance.job_text or "")
    except TidecalError:
        return
    if not job:
        return
    changed = [
        key for key, value in recorded.parameters.items() if job.parameters.get(key) != value
    ]
    if recorded.calibration.stage != job.calibration.stage:
        changed.append("calibration.stage")
    if not set(recorded.calibration.deviations) <= set(job.calibration.deviations):
        changed.append("calibration.deviations")
    if recorded.comparison not in (job.comparison, ComparisonOptions()):
        changed.append("comparison")
    if any(each not in job.strike for each in recorded.strike):
        changed.append("strike")
    if keys := ", ".join(changed):
        yield notice(
            "job-replaced",
            f"{job.name} replaces the job inside {name}, and changes or drops its {keys}.",
            f"{job.name} 取代了 {name} 内的任务，并更改或去掉了其中的 {keys}。",
        )


def _unused_evaluation(job: Job, calibrations: Sequence[Calibration]) -> Iterator[Notice]:
    own = [each.job for each in calibrations if each.job]
    runs = gather(calibrations, job).runs
    unused = [
        key
        for key, holders in (
            ("parameters", own),
            ("strike", own),
            ("standards", runs),
            ("ambient", runs),
        )
        if key in job.model_fields_set
        and all(getattr(job, key) != getattr(each, key) for each in holders)
    ]
    if keys := ", ".join(unused):
        yield notice(
            "job-details-only",
            f"Each log keeps its own {keys}; those of {job.name} are not used. "
            "To change them, give one --job for each log.",
            f"各记录沿用自身的 {keys}，未采用 {job.name} 中的内容。"
            "如需更改，请为每个记录提供任务文件。",
        )


def _repeated(calibrations: Sequence[Calibration]) -> Iterator[Notice]:
    seen: dict[object, str] = {}
    for each in calibrations:
        name = each.sources[0].name
        keys = {(each.budget.procedure, p.stage, p.point, p.direction) for p in each.budget.points}
        if earlier := next((seen[key] for key in keys if key in seen), None):
            yield notice(
                "repeated-points",
                f"{earlier} and {name} give the same points at the same stage. If one followed an "
                'adjustment, give it a job with stage = "as-left" under [calibration].',
                f"{earlier} 与 {name} 的校准点和阶段相同。"
                '若其一为调整后的结果，请在其任务的 [calibration] 中写 stage = "as-left"。',
            )
        seen |= dict.fromkeys(keys, name)
