"""tidecal token"""

from typing import Annotated

import typer
from rich.table import Table

from tidecal.cli.output import console, tell
from tidecal.files import home_folder
from tidecal.web.tokens import Tokens

token = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    no_args_is_help=True,
    help="Create, list or revoke access tokens for the server.",
)

Name = Annotated[str, typer.Argument(metavar="NAME", help="The person or the laptop.")]


@token.command()
def create(
    name: Name,
    issue: Annotated[
        bool, typer.Option("--issue", help="Allow the console and issuing, not only uploads.")
    ] = False,
) -> None:
    """Print a new token. The archive records its name with all that it uploads or issues."""
    print(Tokens(home_folder()).create(name, "issue" if issue else "upload"))
    tell("Keep it now: it cannot be shown again. The server asks everyone for a token from now on.")


@token.command("list")
def list_tokens() -> None:
    """List the tokens, without their secrets."""
    table = Table("Name", "May", "Created", "Revoked", box=None, pad_edge=False)
    for each in Tokens(home_folder()).all():
        table.add_row(each.name, each.role, each.created[:10], (each.revoked or "")[:10])
    console().print(table)


@token.command()
def revoke(name: Name) -> None:
    """End a token and its browser sessions at once, on a running server too."""
    Tokens(home_folder()).revoke(name)
    print(f"Revoked the token of {name}.")
