"""Text and tables that fit the terminal's width and its code page."""

import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Collection, Mapping, Sequence

# By title. A column that is empty throughout is left out.
Columns = Mapping[str, Sequence[str]]

_SPELLED_OUT = {
    "ν": "dof", "∞": "inf", "≤": "<=", "≥": ">=", "√n": "sqrt(n)", "±": "+/-", "Ω": "ohm",
    "μ": "u", "°": "deg",
}  # fmt: skip
_GAP = "  "


def can_show(text: str) -> bool:
    try:
        text.encode(sys.stdout.encoding or "utf-8")
    except UnicodeEncodeError:
        return False
    return True


def _shown(text: str) -> str:
    if not can_show(text):
        for symbol, letters in _SPELLED_OUT.items():
            text = text if can_show(symbol) else text.replace(symbol, letters)
    # A file's text must not steer the terminal.
    return "".join(each if each.isprintable() else " " for each in text)


def _length(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in _shown(text))


def _width() -> int:
    """A pipe is not wrapped. The last column is left free, since Windows wraps on reaching it."""
    return shutil.get_terminal_size((10_000, 0)).columns - 1


def say(line: str = "") -> None:
    """A line that is too long goes on below, indented further."""
    line = _shown(line).rstrip()
    indent = " " * (len(line) - len(line.lstrip()) + 2)
    room = max(_width() - (_length(line) - len(line)), 40)
    lines = textwrap.wrap(
        line, room, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    print("\n".join(lines))


def _widths(columns: Columns) -> dict[str, int]:
    return {
        title: max(map(_length, [title, *cells])) for title, cells in columns.items() if any(cells)
    }


def spare_room(columns: Columns) -> int:
    """Negative where the table is too wide."""
    return _width() - sum(len(_GAP) + width for width in _widths(columns).values())


def print_table(columns: Columns, words: Collection[str], keys: int) -> None:
    """Columns of `words` go to the left, and figures to the right.

    Nothing is cut to fit: what is too wide goes on in a table below, after the first `keys` columns.
    """
    widths = _widths(columns)
    repeated = [title for title in list(columns)[:keys] if title in widths]
    parts = [list(repeated)]
    for title in list(widths)[len(repeated) :]:
        needed = sum(len(_GAP) + widths[each] for each in [*parts[-1], title])
        if needed > _width() and parts[-1] != repeated:
            parts.append(list(repeated))
        parts[-1].append(title)

    def padded(title: str, cell: str) -> str:
        pad = " " * (widths[title] - _length(cell))
        return _GAP + (_shown(cell) + pad if title in words else pad + _shown(cell))

    for part in parts:
        if part is not parts[0]:
            print()
        cells = ([padded(t, c) for c in (t, "-" * widths[t], *columns[t])] for t in part)
        for row in zip(*cells, strict=True):
            print("".join(row).rstrip())
