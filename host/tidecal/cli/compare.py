"""`tidecal compare`, and how a comparison looks in a terminal."""

import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from pydantic import ValidationError

from tidecal.cli.budget import parse_settings, print_budget
from tidecal.cli.output import print_json, tell, warn
from tidecal.files import Source, read_source, write_whole
from tidecal.job.comparison import ComparisonOptions
from tidecal.job.load import load_job, parse_job
from tidecal.job.model import Job
from tidecal.job.table import TableOptions
from tidecal.messages import TidecalError
from tidecal.procedures.load import load_procedure, parse_procedure
from tidecal.procedures.model import Procedure

if TYPE_CHECKING:
    from tidecal.insitu.result import Comparison

PerTable = list[str] | None


def print_comparison(comparison: "Comparison") -> None:
    """All but the warnings, which go to stderr."""
    print_budget(comparison.budget)
    width = max(len(label.en) for label, _ in comparison.summary)
    print("\nComparison" + (" (SIMULATED)" if comparison.provenance.simulated else ""))
    for label, value in comparison.summary:
        print(f"  {label.en:<{width}}  {''.join(filter(str.isprintable, value))}")
    print("\nFindings")
    for each in comparison.findings:
        print(textwrap.fill(each.text.en, 100, initial_indent="  - ", subsequent_indent="    "))


def _ask_date_order(doubt: TidecalError) -> Literal["day-first", "month-first"]:
    tell(str(doubt))
    while True:
        tell("Which comes first, the day or the month? [d/m]")
        try:
            answer = input().strip().lower()[:1]
        except EOFError:
            raise doubt from None
        if answer in ("d", "m"):
            return "day-first" if answer == "d" else "month-first"


def _with_flags(
    tables: list[TableOptions], files: int, flags: dict[str, PerTable]
) -> list[TableOptions]:
    """A flag given once is for both tables; given twice, for each in turn."""
    keys = [table.model_dump() for table in tables]
    for key, values in flags.items():
        if values and len(values) > files:
            hint = f"--{key.replace('_', '-')}"
            raise typer.BadParameter("give it once, or once for each file.", param_hint=hint)
        for table, value in zip(keys, (values or []) * 2, strict=False):
            table[key] = value
    try:
        return [TableOptions.model_validate(table) for table in keys]
    except ValidationError as error:
        first = error.errors()[0]
        hint = f"--{first['loc'][0]}".replace("_", "-")
        raise typer.BadParameter(f"{first['msg']}.", param_hint=hint) from None


def _job_and_procedure(sources: list[Source], job: Job | None) -> tuple[Job | None, Procedure]:
    """A log supplies what is not given."""
    from tidecal.readings.from_log import is_log, log_provenance

    logged = next((log_provenance(each) for each in sources if is_log(each)), None)
    if logged and logged.job_text and logged.procedure_text:
        own = parse_job(f"the job in {logged.name}", logged.job_text)
        job = job or own
        if job.procedure == own.procedure:
            return job, parse_procedure(f"the procedure in {logged.name}", logged.procedure_text)
    return job, load_procedure(job.procedure, job.folder) if job else load_procedure("in-situ")


def _option(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help)


def compare(
    file: Annotated[Path, typer.Argument(metavar="INPUT", help="A log, or a table of levels.")],
    second: Annotated[
        Path | None, typer.Argument(metavar="SECOND_INPUT", help="The reference's own table.")
    ] = None,
    gauge: Annotated[str | None, _option("--gauge", "COLUMN", "Named without its unit.")] = None,
    reference: Annotated[
        str | None, _option("--reference", "COLUMN", "Named without its unit.")
    ] = None,
    start: Annotated[
        str | None, _option("--from", "T", 'Such as "2022-02-05 06:00": UTC, or in --zone.')
    ] = None,
    end: Annotated[
        str | None, _option("--to", "T", "Not included. A date alone is its 00:00.")
    ] = None,
    average: Annotated[
        str | None, _option("--average", "TIME", 'Average against waves, as in "60 s".')
    ] = None,
    datum_difference: Annotated[
        str | None,
        _option("--datum-difference", "LENGTH", 'A perfect gauge\'s offset, or "unknown".'),
    ] = None,
    job_file: Annotated[Path | None, _option("--job", "JOB", "A log holds its own.")] = None,
    settings: Annotated[
        list[str] | None, _option("--set", "KEY=VALUE", 'Set a parameter, as in mpe="20 mm".')
    ] = None,
    plot: Annotated[Path | None, _option("--plot", "FILE", "Draw it, as .png or .svg.")] = None,
    encoding: Annotated[PerTable, _option("--encoding", "NAME", "Such as gbk.")] = None,
    decimal: Annotated[PerTable, _option("--decimal", "MARK", "A point or a comma.")] = None,
    sheet: Annotated[PerTable, _option("--sheet", "NAME", "Of a workbook.")] = None,
    date_order: Annotated[
        PerTable, _option("--date-order", "ORDER", "day-first or month-first.")
    ] = None,
    zone: Annotated[
        PerTable, _option("--zone", "ZONE", "Of times that name none, such as +08:00.")
    ] = None,
    unit: Annotated[PerTable, _option("--unit", "UNIT", "Of columns that name none.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Compare a gauge with a reference through the tide (the Van de Casteele test).

    With two tables, give any of --encoding to --unit twice to set it for each in turn.
    """
    from tidecal.insitu.compare import compare_sources
    from tidecal.insitu.document import comparison_json

    if plot and plot.suffix.lower() not in (".png", ".svg"):
        raise typer.BadParameter("the name must end in .png or .svg.", param_hint="--plot")
    overrides = parse_settings(settings)
    sources = [read_source(path) for path in (file, second) if path]
    job, procedure = _job_and_procedure(sources, load_job(job_file) if job_file else None)
    options = job.comparison if job else ComparisonOptions()
    table, second_table = _with_flags(
        [job.table if job else TableOptions(), options.second_table],
        len(sources),
        {
            "encoding": encoding,
            "decimal": decimal,
            "sheet": sheet,
            "date_order": date_order,
            "zone": zone,
            "unit": unit,
        },
    )
    flags = {
        "gauge": gauge,
        "reference": reference,
        "start": start,
        "end": end,
        "average": average,
        "datum_difference": datum_difference,
        "second_table": second_table,
    }
    comparison = compare_sources(
        sources,
        procedure,
        job,
        overrides,
        options=options.model_copy(update={key: flag for key, flag in flags.items() if flag}),
        table=table,
        ask_date_order=_ask_date_order if sys.stdin and sys.stdin.isatty() else None,
    )
    if as_json:
        print_json(comparison_json(comparison))
    else:
        print_comparison(comparison)
    warn(comparison.warnings)
    if plot:
        from tidecal.insitu.plot import comparison_figure

        format: Literal["png", "svg"] = "png" if plot.suffix.lower() == ".png" else "svg"
        write_whole(plot, comparison_figure(comparison, "en", format))
