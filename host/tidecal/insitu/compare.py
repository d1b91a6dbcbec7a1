"""A comparison in situ, from the files to the verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from tidecal.files import Source
from tidecal.insitu.analysis import Analysis, analyse
from tidecal.insitu.cautions import cautions, count_set_aside
from tidecal.insitu.findings import findings
from tidecal.insitu.inputs import AskDateOrder, read_inputs
from tidecal.insitu.judge import datum_shift_mm, judge
from tidecal.insitu.result import Comparison, Trace
from tidecal.insitu.screen import MAX_LEVEL_MM
from tidecal.insitu.summary import reported_terms, summary_rows
from tidecal.insitu.wording import utc
from tidecal.job.comparison import ComparisonOptions
from tidecal.job.model import Job
from tidecal.job.table import TableOptions
from tidecal.messages import TidecalError
from tidecal.procedures.model import Procedure
from tidecal.units import parse_quantity

# A longer average starts to flatten the tide itself.
MAX_AVERAGE_S = 3600


def _quantity(key: str, text: str, unit: str, low: float, high: float) -> float:
    place = f"--{key.replace('_', '-')} ([comparison] {key})"
    try:
        value = float(parse_quantity(text, unit))
    except TidecalError as error:
        raise TidecalError(f"{place}: {error}", f"{place}：{error.text.say('zh')}") from None
    if not low <= value <= high:
        bounds = f"{low:.0f}", f"{high:.0f} {unit}"
        raise TidecalError(
            f'{place}: "{text}" is out of range. Give from {bounds[0]} to {bounds[1]}.',
            f"{place}：“{text}”超出范围，应在 {bounds[0]} 至 {bounds[1]} 之间。",
        )
    return value


def _trace(analysis: Analysis) -> Trace:
    samples = analysis.fit.samples
    return Trace(
        time_s=samples.time_s,
        reference_mm=samples.reference_mm,
        difference_mm=samples.difference_mm,
        residual_mm=samples.difference_mm - analysis.fit.fitted_mm,
        rate_mm_per_s=samples.rate_mm_per_s,
        rejected_time_s=analysis.pairs.set_aside.time_s,
        dated=analysis.dated,
    )


def compare_sources(
    sources: Sequence[Source],
    procedure: Procedure,
    job: Job | None = None,
    settings: Mapping[str, str] | None = None,
    *,
    options: ComparisonOptions | None = None,
    table: TableOptions | None = None,
    ask_date_order: AskDateOrder | None = None,
) -> Comparison:
    """Compare the gauge with the reference in a log, one table or two tables.

    `options` and `table` replace the job's tables, and `ask_date_order` settles ambiguous dates.
    A certificate uses none of the three, since it is recomputed from its job alone.
    """
    if procedure.acquisition.mode != "continuous":
        raise TidecalError(
            f"{procedure.name} is not a comparison through the tide. Use tidecal budget.",
            f"{procedure.name} 不是随潮比测的校准程序。请使用 tidecal budget。",
        )
    if job and job.strike:
        raise TidecalError(
            f"{job.name}: [[strike]] does not apply to a comparison, which sets faulty readings "
            "aside by itself. Remove it, and use [comparison] from and to to leave a period out.",
            f"{job.name}：比测会自动剔除故障读数，不能使用 [[strike]]。"
            "请删除该项，并用 [comparison] 的 from 和 to 选择时段。",
        )
    options = options or (job.comparison if job else ComparisonOptions())
    table = table or (job.table if job else TableOptions())
    average = options.average or (job.run.average if job else None)
    average_s = _quantity("average", average, "s", 0, MAX_AVERAGE_S) if average else 0.0
    datum_mm = None
    if options.datum_difference.strip().lower() not in ("unknown", "未知"):
        stated = options.datum_difference
        datum_mm = _quantity("datum_difference", stated, "mm", -MAX_LEVEL_MM, MAX_LEVEL_MM)

    inputs = read_inputs(sources, procedure, options, table, ask_date_order)
    try:
        analysis = analyse(inputs.gauge, inputs.reference, average_s, inputs.undated)
    except TidecalError as error:
        name = inputs.provenance.name
        raise TidecalError(f"{name}: {error}", f"{name}：{error.text.zh}") from None
    fit, time_s = analysis.fit, analysis.pairs.time_s
    budget = judge(fit, datum_mm, procedure, job, settings)
    terms = tuple(reported_terms(fit, datum_shift_mm(fit, datum_mm, budget)))
    warnings = (
        *inputs.provenance.warnings,
        *cautions(analysis, budget, datum_mm),
        *budget.warnings,
    )
    return Comparison(
        provenance=inputs.provenance,
        budget=replace(budget, warnings=warnings),
        gauge=inputs.gauge.name,
        reference=inputs.reference.name,
        started=utc(time_s[0]) if analysis.dated else None,
        ended=utc(time_s[-1]) if analysis.dated else None,
        offset_mm=fit.estimates["offset"],
        scale_error=fit.estimates.get("scale"),
        lag_s=fit.estimates.get("lag"),
        hysteresis_mm=fit.estimates.get("hysteresis"),
        step_mm=fit.estimates.get("step"),
        step_time_s=fit.step_time_s,
        drift_mm_per_day=fit.estimates.get("drift"),
        residual_sd_mm=fit.residual_sd_mm,
        n_used=len(time_s),
        rejected={cause.name.lower(): count for cause, count in count_set_aside(analysis).items()},
        terms=terms,
        summary=tuple(summary_rows(analysis, datum_mm, terms)),
        findings=findings(analysis, budget, datum_mm),
        warnings=warnings,
        trace=_trace(analysis),
    )
