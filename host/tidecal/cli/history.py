"""tidecal history"""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from rich.table import Table

from tidecal.archive.history import History, Observation, Track, instrument_history
from tidecal.archive.plot import history_figure
from tidecal.archive.store import Archive
from tidecal.cli.output import console, print_json, tell, warn
from tidecal.files import write_whole

_FORMATS: dict[str, Literal["png", "svg"]] = {".png": "png", ".svg": "svg"}


def history(
    serial: Annotated[str, typer.Argument(metavar="SERIAL", help="The instrument's serial.")],
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the plot, as .png or .svg.")
    ] = None,
    simulated: Annotated[bool, typer.Option("--simulated", help="Include simulated data.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show an instrument's error over the years, and its drift between adjustments."""
    if plot and plot.suffix.lower() not in _FORMATS:
        raise typer.BadParameter("must end in .png or .svg.", param_hint="--plot")
    with Archive.open() as archive:
        found = instrument_history(archive, serial, simulated=simulated)
    warn(found.warnings)
    if as_json:
        print_json(_document(found))
    else:
        for track in found.tracks:
            _print_track(track)
    if plot:
        write_whole(plot, history_figure(found, "en", _FORMATS[plot.suffix.lower()]))
        tell(f"Wrote {plot}")
    elif not as_json:
        tell("For a plot, add: --plot history.png")


def _standing(observation: Observation) -> str:
    fault = "" if observation.sound else "; incomplete or damaged, so not fitted"
    return (observation.certificate or "not certified") + fault


def _print_track(track: Track) -> None:
    heading = (track.procedure, track.point_label, track.direction, track.simulated and "SIMULATED")
    screen, unit = console(), track.unit
    screen.print(", ".join(each for each in heading if each), style="bold")
    table = Table("Date", "Stage", box=None)
    table.add_column(f"Error / {unit}", justify="right")
    table.add_column(f"U / {unit}", justify="right")
    table.add_column("Verdict")
    table.add_column("Certificate")
    for each in track.observations:
        result = each.result
        figures = (result.reported_error, result.reported_U, result.verdict or "")
        table.add_row(str(each.date), result.stage, *figures, _standing(each))
    screen.print(table)
    for drift in track.drifts:
        screen.print(
            f" Drift {drift.first} to {drift.last}: {drift.reported_per_year} {unit}/year, "
            f"U = {drift.reported_U} {unit}/year (k = 2, n = {drift.n})"
        )
    if track.can_drift and not track.drifts:
        screen.print(" No drift: it needs results on two dates with no adjustment between.")
    screen.print()


def _document(found: History) -> dict[str, Any]:
    return {
        "format": 1,
        "serial": found.serial,
        "points": [
            {
                "procedure": track.procedure,
                "unit": track.unit,
                "point": track.point,
                "point_unit": track.point_unit,
                "quantity": track.quantity or None,
                "direction": track.direction,
                "simulated": track.simulated,
                "results": [
                    {
                        "date": str(each.date),
                        "stage": each.result.stage,
                        "error": each.result.error,
                        "U": each.result.U,
                        "reported": {
                            "error": each.result.reported_error,
                            "U": each.result.reported_U,
                        },
                        "verdict": each.result.verdict,
                        "certificate": each.certificate,
                        "sound": each.sound,
                    }
                    for each in track.observations
                ],
                "drifts": [
                    {
                        "from": str(each.first),
                        "to": str(each.last),
                        "n": each.n,
                        "per_year": each.per_year,
                        "U": each.U,
                    }
                    for each in track.drifts
                ],
            }
            for track in found.tracks
        ],
        "warnings": [each.to_json() for each in found.warnings],
    }
