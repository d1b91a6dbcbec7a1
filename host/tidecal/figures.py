"""Plots that look the same on every machine, in Chinese too. Safe to call from several threads."""

import io
import threading
import warnings
from functools import cache
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK = "#17365d"
LIMIT = "#b3261e"
SECOND = "#c77700"

# matplotlib's text layout shares its font objects between figures.
_drawing = threading.Lock()


@cache
def _set_style() -> None:
    """Set for the whole process: artists read the style when they are made, not when drawn."""
    import matplotlib
    import pylopdf_fonts_zh_cn
    from matplotlib.font_manager import fontManager

    fontManager.addfont(pylopdf_fonts_zh_cn.sans_path())
    matplotlib.rcdefaults()
    matplotlib.rcParams.update(
        {
            "font.family": ["Noto Sans SC", "DejaVu Sans"],
            "font.size": 8.5,
            # A "$" in a name is a dollar sign.
            "text.parse_math": False,
            "axes.formatter.useoffset": False,
            "axes.grid": True,
            "axes.axisbelow": True,
            "axes.linewidth": 0.6,
            "axes.titlesize": "medium",
            "grid.color": "#e2e2e2",
            "grid.linewidth": 0.5,
            "legend.frameon": False,
            # Outlines need no font where the plot is shown.
            "svg.fonttype": "path",
            "svg.hashsalt": "tidecal",
        }
    )


def new_figure(width_in: float, height_in: float) -> "Figure":
    """An empty figure with constrained layout. The font has no bold weight."""
    from matplotlib.figure import Figure

    with _drawing:
        _set_style()
    return Figure(figsize=(width_in, height_in), layout="constrained")


def figure_bytes(figure: "Figure", format: Literal["svg", "png"]) -> bytes:
    """The same figure gives the same bytes: no date and no software name go in."""
    metadata = {"Date": None, "Creator": None} if format == "svg" else {"Software": None}
    buffer = io.BytesIO()
    with _drawing, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format=format, dpi=200, metadata=metadata)
    return buffer.getvalue()
