"""The schema of a procedure file."""

from decimal import Decimal
from typing import Literal

from pydantic import PrivateAttr

from tidecal.messages import Text
from tidecal.tomlfile import Section


class Column(Section):
    """A quantity that is read at each observation."""

    unit: str
    title: Text
    # A "time" is typed as h:mm:ss and held in seconds.
    kind: Literal["number", "time"] = "number"
    # Further headers that mean this column in a table.
    aliases: tuple[str, ...] = ()
    # Where a table lacks this column, the point stands in for it.
    defaults_to_point: bool = False


class Acquisition(Section):
    """How the controller takes the readings, unless the job says otherwise.

    points:     each column is a channel, read `readings` times at each point.
    interval:   the clocks `indication` and `reference` are read at the start and the stop of
                each run, giving the columns `indication_start` ... `reference_stop`.
    continuous: `indication` and `reference` are sampled side by side against the tide.
    """

    mode: Literal["points", "interval", "continuous"] = "points"
    # In `point_unit`. For an interval or a continuous run, its nominal length.
    points: tuple[Decimal, ...] = ()
    readings: int = 10


class AmbientRange(Section):
    temperature_c: tuple[float, float] | None = None
    humidity_percent: tuple[float, float] | None = None


class Procedure(Section):
    format: Literal[1]
    name: str
    title: Text
    # The written method that a certificate cites.
    method: Text
    # Of the result.
    unit: str
    point_unit: str
    columns: dict[str, Column]
    acquisition: Acquisition = Acquisition()
    ambient: AmbientRange = AmbientRange()

    _text: str = PrivateAttr("")

    @property
    def text(self) -> str:
        """The file as it was read, which logs and certificates embed."""
        return self._text
