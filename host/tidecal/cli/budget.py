"""`tidecal budget`, and how a budget looks in a terminal."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from tidecal.budget.document import budget_json
from tidecal.budget.evaluate import MAX_TRIALS, MIN_TRIALS, Trials
from tidecal.budget.result import Budget, MonteCarlo, PointResult
from tidecal.budget.rounding import round_uncertainty, to_place_of
from tidecal.calibration import calibrate
from tidecal.cli.output import print_json, warn
from tidecal.files import read_source
from tidecal.job.load import load_job
from tidecal.procedures.load import load_procedure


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


def _say(line: str = "") -> None:
    """A file's text must not steer the terminal."""
    print("".join(each if each.isprintable() else " " for each in line).rstrip())


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: set[str]) -> None:
    """Columns that are empty throughout are left out. No figure is ever cut to fit."""
    from rich.cells import cell_len

    columns = []
    for title, *cells in zip(header, *rows, strict=True):
        if any(cells):
            width = max(map(cell_len, [title, *cells]))
            padded = [(" " * (width - cell_len(c)), c) for c in [title, "-" * width, *cells]]
            columns.append([c + pad if title in text_columns else pad + c for pad, c in padded])
    for row in zip(*columns, strict=True):
        _say("  " + "  ".join(row))


def _figure(value: float) -> str:
    return f"{value:.4g}"


def _dof(dof: float) -> str:
    if dof >= 1e4:
        return "∞" if math.isinf(dof) else f"{dof:.2g}"
    return f"{dof:.1f}".removesuffix(".0")


def _with_unit(text: str, unit: str) -> str:
    return text if unit == "1" else f"{text} {unit}"


def _fine(value: float, result: PointResult) -> str:
    """To the third digit of u_c, however large the value."""
    return to_place_of(Decimal(value), round_uncertainty(Decimal(result.u_c), 3, up=False))


def _print_monte_carlo(outcome: MonteCarlo, result: PointResult, unit: str) -> None:
    def interval(low: float, high: float) -> str:
        return _with_unit(f"[{_fine(low, result)}, {_fine(high, result)}]", unit)

    line = f"  Monte Carlo, {outcome.trials:,} trials, seed {outcome.seed}: "
    if outcome.mean is not None and outcome.u is not None:
        _say(f"{line}mean {_fine(outcome.mean, result)}, u {_with_unit(_figure(outcome.u), unit)}")
    else:
        _say(f"{line}u is undefined, since an input has ν ≤ 2")
    _say(
        f"    {100 * outcome.probability:.4g} % interval {interval(outcome.low, outcome.high)} "
        f"{'confirms' if outcome.confirms else 'does not confirm'} the linear "
        f"{interval(result.error - result.U, result.error + result.U)} "
        f"to within {outcome.tolerance:g}"
    )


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
    _say()
    _say(", ".join(filter(None, heading)))
    rows = [
        (
            each.title.en,
            each.type,
            each.distribution,
            _with_unit(_figure(each.u), each.unit),
            _figure(each.c),
            _figure(each.contribution) if each.used else f"({_figure(each.contribution)})",
            f"{100 * each.share:.1f} %" if each.used else "-",
            _dof(each.dof),
            each.note.en if each.note else "",
        )
        for each in result.components
    ]
    contribution = "Contribution" if unit == "1" else f"Contribution/{unit}"
    header = ("Source", "Type", "Distribution", "u", "c", contribution, "Share", "ν", "Note")
    _table(header, rows, {"Source", "Type", "Distribution", "Note"})
    for first, second, r in result.correlations:
        _say(f"  r({first}, {second}) = {r:.3g}")
    _say(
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
    _say()
    _say(
        budget.measurand.en
        + ("" if budget.unit == "1" else f" in {budget.unit}")
        + (f", coverage probability {100 * p:g} %" if p else "")
    )
    cells = [[cell or "" for cell in row.values()] for row in rows]
    _table(list(rows[0]), cells, {"Direction", "Stage", "Verdict"})


def print_budget(budget: Budget) -> None:
    """All but the warnings, which go to stderr."""
    _say(f"{budget.title.en} ({budget.procedure})")
    _say(f"Model: {budget.model}")
    for key, value in budget.overrides:
        _say(f"Set: {key} = {value}")
    staged = any(each.stage == "as-left" for each in budget.points)
    for result in budget.points:
        _print_point(budget, result, staged)
    _print_results(budget, staged)
    if budget.struck or budget.decision_rule:
        _say()
    for reading in budget.struck:
        _say(f"Struck out: reading {reading.number} ({reading.origin}): {reading.struck}")
    if budget.decision_rule:
        _say(f"Decision rule: {budget.decision_rule.en}")
        _say(f"Verdict: {budget.verdict}")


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
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Give the uncertainty budget of a log or spreadsheet."""
    chosen = {k: v for k, v in {"count": trials, "seed": seed}.items() if v is not None}
    overrides = parse_settings(settings)
    calibration = calibrate(
        [read_source(file)],
        load_job(job) if job else None,
        load_procedure(procedure) if procedure else None,
        overrides,
        monte_carlo=Trials(**chosen) if monte_carlo or chosen else None,
    )
    if as_json:
        print_json(budget_json(calibration.budget))
    else:
        print_budget(calibration.budget)
    warn(calibration.budget.warnings)
