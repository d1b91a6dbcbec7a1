"""`tidecal procedures`."""

import re
import sys
from typing import Annotated

import typer

from tidecal.cli.terminal import can_show, print_table, say
from tidecal.procedures.describe import parameter_lines
from tidecal.procedures.load import builtin_names, load_procedure
from tidecal.procedures.model import Procedure


def _print_list() -> None:
    listed = [load_procedure(name) for name in builtin_names()]
    chinese = [each.title.zh if can_show(each.title.zh) else "" for each in listed]
    columns = {
        "Name": [each.name for each in listed],
        "Unit": [each.unit for each in listed],
        "Title": [each.title.en for each in listed],
        "名称": chinese,
    }
    print_table(columns, columns, keys=1)


def _print_toml(text: str) -> None:
    """What is redirected to a file must read back the same, whatever the code page."""
    if not (can_show(text) and can_show("中文")):
        text = re.sub(r"[^\x00-\x7f]", lambda match: f"\\U{ord(match[0]):08X}", text)
    sys.stdout.write(text.replace("\r\n", "\n"))


def _describe(procedure: Procedure) -> None:
    chinese = procedure.title.zh if can_show(procedure.title.zh) else ""
    say(f"{procedure.name}: {procedure.title.en}  {chinese}")
    say(f"Method: {procedure.method.en}")
    say(f"Model, in {procedure.unit}:")
    for key, formula in [(procedure.symbol, procedure.model), *procedure.definitions.items()]:
        say(f"  {key} = {formula}")
    say()
    say("Columns:")
    say(f"  point ({procedure.point_unit})")
    for key, column in procedure.columns.items():
        aliases = ", ".join(filter(can_show, column.aliases))
        also = f"; also headed {aliases}" if aliases else ""
        say(f"  {key} ({column.unit}): {column.title.en}{also}")
    say()
    say("Parameters, for a job's [parameters] or --set:")
    for key, default, meaning in parameter_lines(procedure):
        say(f'  {key} = "{default}"')
        say(f"      {meaning.en}")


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
        _print_list()
    elif toml:
        _print_toml(load_procedure(name).text)
    else:
        _describe(load_procedure(name))
