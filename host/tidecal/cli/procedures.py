"""`tidecal procedures`."""

import sys
from typing import Annotated

import typer

from tidecal.procedures.describe import parameter_lines
from tidecal.procedures.load import builtin_names, load_procedure


def procedures(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME_OR_FILE]", help="Check one, and show its columns and parameters."
        ),
    ] = None,
    toml: Annotated[
        bool, typer.Option("--toml", help="Print its file, to start one of your own from.")
    ] = False,
) -> None:
    """List the built-in procedures, or describe one."""
    if name is None:
        if toml:
            raise typer.BadParameter("name the procedure to print.", param_hint="--toml")
        for each in map(load_procedure, builtin_names()):
            print(f"{each.name:<16}{each.unit:<4}{each.title.en:<48} {each.title.zh}")
        return
    procedure = load_procedure(name)
    if toml:
        sys.stdout.write(procedure.text.replace("\r\n", "\n"))
        return
    print(f"{procedure.name}: {procedure.title.en}  {procedure.title.zh}")
    print(f"Method: {procedure.method.en}")
    print(f"Model:  {procedure.symbol} = {procedure.model}, in {procedure.unit}")
    for key, formula in procedure.definitions.items():
        print(f"        {key} = {formula}")
    print(f"\nColumns:\n  point ({procedure.point_unit})")
    for key, column in procedure.columns.items():
        also = f"; also headed {', '.join(column.aliases)}" if column.aliases else ""
        print(f"  {key} ({column.unit}): {column.title.en}{also}")
    print("\nParameters, for a job's [parameters] or --set:")
    for key, default, meaning in parameter_lines(procedure):
        setting = f'{key} = "{default}"'
        print(f"  {setting:<34}  # {meaning.en}")
