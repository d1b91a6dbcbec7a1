"""Results go to stdout; warnings and progress go to stderr."""

import json
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from tidecal.messages import Notice

if TYPE_CHECKING:
    from rich.console import Console


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(notices: Iterable[Notice]) -> None:
    for each in notices:
        tell(f"warning: {each.text.en}")


def print_json(document: object) -> None:
    """ASCII only, so that it survives any console's code page."""
    print(json.dumps(document, indent=2, allow_nan=False))


def console() -> "Console":
    """For tables. Users' text is never read as markup, and a pipe is never wrapped."""
    from rich.console import Console

    width = None if sys.stdout.isatty() else 200
    return Console(markup=False, emoji=False, highlight=False, width=width)
