"""A column of water levels as millimetres, with NaN for whatever was not measured."""

import math
import re
from collections import Counter
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from tidecal.tables.grid import Cell, CellError, Unusable
from tidecal.tables.header_units import LENGTHS, factor, known_unit
from tidecal.tables.numbers import DecimalMarkError, NumberReader, is_blank, not_a_number

# As typed, before any conversion. 7999 and 6999 are Campbell loggers' marks of overrange.
_NINES = (999, 9999, 99999, 999999, 99.99, 99.999, 999.9, 999.99, 9999.9, 9999.99)
_SENTINELS = frozenset(
    [-99, -99.9]
    + [sign * value for value in (*_NINES, 6999, 7999, 32767, 32768, 65535) for sign in (1, -1)]
)
_MILLIMETRES: dict[str | None, Decimal | None] = {unit: factor(unit, "mm") for unit in LENGTHS}
_MISSING = re.compile(r"[-+]?(?:nan|inf(?:inity)?)|n/?a|null|none|missing|#.+|\*+|缺测?|无", re.I)
# A real level is this near to its neighbour, or within five of the series' usual steps.
_SMOOTH_MM = 100.0
_LONGEST_REAL_RUN = 10


class LevelColumn:
    """Parses each distinct cell once."""

    def __init__(self, cells: list[Cell], numbers: NumberReader, unit: str) -> None:
        self._cells = cells
        self._levels: dict[Cell, float] = {}
        self._sentinels: set[Cell] = set()
        # The first cell that cannot be read, or the first that stops the reading.
        self._fault: tuple[Cell, CellError] | None = None
        self.lacks_unit = False
        self.n_numbers = self.n_faults = 0
        for cell, count in Counter(cells).items():
            try:
                self._levels[cell] = self._read(cell, numbers, unit)
                self.n_numbers += count
            except CellError as error:
                self._levels[cell] = math.nan
                if is_blank(cell) or (isinstance(cell, str) and _MISSING.fullmatch(cell.strip())):
                    continue
                self.n_faults += count
                if not self._fault or (_must_stop(cell, error) and not _must_stop(*self._fault)):
                    self._fault = cell, error

    def _read(self, cell: Cell, numbers: NumberReader, unit: str) -> float:
        number, typed = numbers.read(cell)
        if not (typed or unit):
            self.lacks_unit = True
            return math.nan
        scale = _MILLIMETRES.get(known_unit(typed) if typed else unit)
        if scale is None:
            raise not_a_number(cell)
        if float(number) in _SENTINELS:
            self._sentinels.add(cell)
        return float(number * scale)

    def first_fault(self) -> tuple[int, CellError, bool] | None:
        """Its index, its cause, and whether it puts the other cells in doubt too."""
        if not self._fault:
            return None
        cell, error = self._fault
        return self._cells.index(cell), error, _must_stop(cell, error)

    def level_mm(self, order: NDArray[np.intp]) -> NDArray[np.float64]:
        """In `order`, which is that of time."""
        count = len(self._cells)
        level = np.fromiter(map(self._levels.__getitem__, self._cells), np.float64, count)[order]
        if self._sentinels:
            marked = np.fromiter(map(self._sentinels.__contains__, self._cells), bool, count)[order]
            level[_standing_out(level, marked)] = np.nan
        return level


def _must_stop(cell: Cell, error: CellError) -> bool:
    return isinstance(error, DecimalMarkError) or isinstance(cell, Unusable)


def _standing_out(level: NDArray[np.float64], marked: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The marked values, except where the tide passes smoothly through one."""
    suspects, sound = np.flatnonzero(marked), np.flatnonzero(~marked & ~np.isnan(level))
    if len(sound) < 2:
        return suspects
    reach_mm = max(_SMOOTH_MM, 5 * float(np.median(np.abs(np.diff(level[sound])))))
    position = np.searchsorted(sound, suspects)
    before, after = sound[np.maximum(position - 1, 0)], sound[np.minimum(position, len(sound) - 1)]
    nearest = np.where(np.abs(suspects - before) <= np.abs(after - suspects), before, after)
    run = np.cumsum(np.diff(level, prepend=np.nan) != 0)
    is_brief = np.bincount(run)[run[suspects]] <= _LONGEST_REAL_RUN
    is_near: NDArray[np.bool_] = np.abs(level[nearest] - level[suspects]) <= reach_mm
    return np.extract(~(is_brief & is_near), suspects)
