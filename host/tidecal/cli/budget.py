"""`tidecal budget`, and how a budget looks in a terminal."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from tidecal.budget.document import budget_json
from tidecal.budget.evaluate import MAX_TRIALS, MIN_TRIALS, Trials
from tidecal.budget.result import Budget, Component, MonteCarlo, PointResult
from tidecal.budget.rounding import round_uncertainty, to_place_of
from tidecal.calibration import calibrate
from tidecal.cli.output import print_json, warn
from tidecal.cli.terminal import print_table, say, spare_room
from tidecal.files import read_source
from tidecal.job.load import load_job
from tidecal.job.table import TableOptions
from tidecal.procedures.load import load_procedure

_ABBREVIATED = {"rectangular": "rect.", "triangular": "triang."}
_NARROWEST_SOURCE = 14


def parse_settings(pairs: Iterable[str] | None) -> dict[str, str]:
    """The values of `--set`."""
    settings = {}
    for pair in pairs or ():
        key, _, value = (part.strip() for part in pair.replace("＝", "=").partition("="))
        # cmd.exe leaves single quotes in, and an input method may type curly ones.
        value = value.strip("'\"“”‘’ ")
        if not (key and value):
            raise typer.BadParameter(
                f'"{pair}" is not KEY=VALUE. Write it like mpe="0.05 mm".', param_hint="--set"
            )
        settings[key] = value
    return settings


def _figure(value: float) -> str:
    return f"{value:.4g}"


def _dof(dof: float) -> str:
    if dof >= 1e4:
        return "∞" if math.isinf(dof) else f"{dof:.2g}"
    return f"{dof:.1f}".removesuffix(".0")


def _with_unit(text: str, unit: str) -> str:
    if unit == "1" or unit.startswith("1/"):
        return text + unit[1:]
    return f"{text} {unit}"


def _fine(value: float, result: PointResult) -> str:
    """To the third digit of u_c, however large the value."""
    return to_place_of(Decimal(value), round_uncertainty(Decimal(result.u_c), 3, up=False))


def _print_monte_carlo(outcome: MonteCarlo, result: PointResult, unit: str) -> None:
    def interval(low: float, high: float) -> str:
        return _with_unit(f"[{_fine(low, result)}, {_fine(high, result)}]", unit)

    line = f"  Monte Carlo, {outcome.trials:,} trials, seed {outcome.seed}: "
    if outcome.mean is not None and outcome.u is not None:
        say(f"{line}mean {_fine(outcome.mean, result)}, u {_with_unit(_figure(outcome.u), unit)}")
    else:
        say(f"{line}u is undefined, since an input has ν ≤ 2")
    say(
        f"    {100 * outcome.probability:.4g} % interval {interval(outcome.low, outcome.high)} "
        f"{'confirms' if outcome.confirms else 'does not confirm'} the linear "
        f"{interval(result.error - result.U, result.error + result.U)} "
        f"to within {outcome.tolerance:g}"
    )


def _component_columns(
    components: Sequence[Component], unit: str, *, short: bool, fold_at: int = 10_000
) -> dict[str, list[str]]:
    contribution = ("Contrib." if short else "Contribution") + ("" if unit == "1" else f"/{unit}")
    columns: dict[str, list[str]] = {}
    for each in components:
        title, *folded = textwrap.wrap(each.title.en, fold_at, subsequent_indent="  ") or [""]
        size, shape = _figure(each.contribution), each.distribution
        row = {
            "Source": title,
            "Type": each.type,
            "Distr." if short else "Distribution": _ABBREVIATED.get(shape, shape)
            if short
            else shape,
            "u": _with_unit(_figure(each.u), each.unit),
            "c": _figure(each.c),
            contribution: size if each.used else f"({size})",
            "Share": f"{100 * each.share:.1f} %" if each.used else "-",
            "ν": _dof(each.dof),
            "Note": each.note.en if each.note and not short else "",
        }
        for heading, cell in row.items():
            below = folded if heading == "Source" else [""] * len(folded)
            columns.setdefault(heading, []).extend([cell, *below])
    return columns


def _print_components(components: Sequence[Component], unit: str) -> None:
    """In a narrow terminal, words are abbreviated, sources folded and notes put below."""
    columns = _component_columns(components, unit, short=False)
    if short := spare_room(columns) < 0:
        figures = _component_columns(components, unit, short=True)
        del figures["Source"]
        fold_at = max(spare_room(figures) - 2, _NARROWEST_SOURCE)
        columns = _component_columns(components, unit, short=True, fold_at=fold_at)
    print_table(columns, {"Source", "Type", "Distribution", "Distr.", "Note"}, keys=1)
    for each in components:
        if short and each.note:
            say(f"  {each.title.en}: {each.note.en}")


def _print_point(budget: Budget, result: PointResult, staged: bool) -> None:
    unit = budget.unit
    heading = [
        _with_unit(f"Point {result.reported.point}", budget.point_unit)
        if result.point is not None
        else "",
        result.direction or "",
        result.stage if staged else "",
        f"n = {result.n}",
        _with_unit(f"estimate = {_fine(result.error, result)}", unit),
        "" if result.s is None else _with_unit(f"s = {_figure(result.s)}", unit),
    ]
    say()
    say(", ".join(filter(None, heading)))
    _print_components(result.components, unit)
    for first, second, r in result.correlations:
        say(f"  r({first}, {second}) = {r:.3g}")
    say(
        f"  u_c = {_with_unit(_figure(result.u_c), unit)}, ν_eff = {_dof(result.dof)}, "
        f"k = {result.reported.k}, U = {_with_unit(_figure(result.U), unit)}"
    )
    if result.monte_carlo:
        _print_monte_carlo(result.monte_carlo, result, unit)


def _chance(probability: float | None) -> str:
    if probability is None:
        return ""
    if 0.001 <= probability <= 0.999:
        return f"{100 * probability:.1f} %"
    return "> 99.9 %" if probability > 0.5 else "< 0.1 %"


def _print_results(budget: Budget, staged: bool) -> None:
    rows = [
        {
            f"Point/{budget.point_unit}": each.reported.point,
            "Direction": each.direction,
            "Stage": each.stage if staged else "",
            "Reference": each.reported.reference,
            "Indication": each.reported.indication,
            "Error" if "error" in budget.measurand.en.lower() else "Value": each.reported.error,
            "U": each.reported.U,
            "k": each.reported.k,
            "Error/%": each.reported.relative_error,
            "U/%": each.reported.relative_U,
            "Hysteresis": each.reported.hysteresis,
            "MPE": each.reported.mpe and f"±{each.reported.mpe}",
            "Verdict": each.verdict,
            "P(conforms)": _chance(each.probability_of_conformity),
        }
        for each in budget.points
    ]
    p = budget.coverage_probability
    say()
    say(
        budget.measurand.en
        + ("" if budget.unit == "1" else f" in {budget.unit}")
        + (f", coverage probability {100 * p:g} %" if p else "")
    )
    columns = {title: [row[title] or "" for row in rows] for title in rows[0]}
    print_table(columns, {"Direction", "Stage", "Verdict"}, keys=3)


def print_budget(budget: Budget) -> None:
    """All but the warnings, which go to stderr."""
    say(f"{budget.title.en} ({budget.procedure})")
    if budget.simulated:
        say("SIMULATED: these readings come from no real instrument.")
    say(f"Model: {budget.model}")
    for key, value in budget.overrides:
        say(f"Set: {key} = {value or 'none'}")
    staged = any(each.stage == "as-left" for each in budget.points)
    for result in budget.points:
        _print_point(budget, result, staged)
    _print_results(budget, staged)
    if budget.struck or budget.decision_rule:
        say()
    for reading in budget.struck:
        say(f"Struck out: reading {reading.number} ({reading.origin}): {reading.struck}")
    if budget.decision_rule:
        say(f"Decision rule: {budget.decision_rule.en}")
        say(f"Verdict: {budget.verdict}")


def budget(
    file: Annotated[Path, typer.Argument(metavar="INPUT", help="A log, or a CSV, TSV or xlsx.")],
    job: Annotated[
        Path | None, typer.Option("--job", metavar="JOB", help="A job file. A log holds its own.")
    ] = None,
    procedure: Annotated[
        str | None,
        typer.Option(metavar="NAME_OR_FILE", help="Needed for a table that has no job."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help='Set a parameter, as in mpe="0.05 mm". `tidecal procedures NAME` lists them.',
        ),
    ] = None,
    monte_carlo: Annotated[
        bool, typer.Option("--monte-carlo", help="Check the result by JCGM 101.")
    ] = False,
    trials: Annotated[
        int | None,
        typer.Option(min=MIN_TRIALS, max=MAX_TRIALS, help="Monte Carlo trials, if not 1000000."),
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Monte Carlo seed, if not 1.")] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="A table's code page, such as big5.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help='A table\'s decimal mark: "." or ",".')
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet that holds the readings.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="For headers that name no unit.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Give the uncertainty budget of a log or spreadsheet."""
    chosen = {k: v for k, v in {"count": trials, "seed": seed}.items() if v is not None}
    overrides = parse_settings(settings)
    if decimal not in (None, ".", ","):
        raise typer.BadParameter('give "." or ",".', param_hint="--decimal")
    flags = {"encoding": encoding, "decimal": decimal, "sheet": sheet, "unit": unit}
    table = TableOptions.model_validate({key: flag for key, flag in flags.items() if flag})
    calibration = calibrate(
        [read_source(file)],
        load_job(job) if job else None,
        load_procedure(procedure) if procedure else None,
        overrides,
        monte_carlo=Trials(**chosen) if monte_carlo or chosen else None,
        table=table,
    )
    if as_json:
        print_json(budget_json(calibration.budget))
    else:
        print_budget(calibration.budget)
    warn(calibration.budget.warnings)
