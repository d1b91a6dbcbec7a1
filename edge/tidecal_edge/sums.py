"""Exact running statistics in fixed memory.

A board's floats have 24 bits and its integers move to the heap beyond 2**30. So the sums are
integers about the first value, and their upper parts are carried in 15-bit limbs.
"""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    # n, sum, sum of squares, minimum, maximum
    Totals = tuple[int, int, int, int, int]

# Of a channel's value. An error may be twice this, and two errors differ by under 2**30.
MAX_COUNTS = const(200_000_000)

_LIMB_BITS = const(15)
_LIMB_MASK = const(0x7FFF)
_NEAR = const(0x3FFF)
_SPILL = const(1 << 29)


def _carry(limbs: "list[int]", index: int, amount: int) -> None:
    top = len(limbs) - 1
    while amount and index < top:
        amount += limbs[index]
        limbs[index] = amount & _LIMB_MASK
        amount >>= _LIMB_BITS
        index += 1
    limbs[index] += amount


def _join(limbs: "list[int]") -> int:
    total = 0
    for limb in reversed(limbs):
        total = (total << _LIMB_BITS) + limb
    return total


class Sums:
    """Exact for 2**30 - 1 values within ±2 * MAX_COUNTS. `add` allocates nothing."""

    def __init__(self, totals: "Totals" = (0, 0, 0, 0, 0)) -> None:
        n, total, squares, self._minimum, self._maximum = totals
        self.n = n
        self._origin = origin = self._minimum
        # Deviations from _low to _high set no new extreme, and their squares fit a small int.
        self._low, self._high = 1, 0
        self._sum = self._squares = 0
        self._sum_limbs = [0] * 4
        self._square_limbs = [0] * 6
        _carry(self._sum_limbs, 0, total - n * origin)
        _carry(self._square_limbs, 0, squares - origin * (2 * total - n * origin))

    def add(self, value: int) -> None:
        deviation = value - self._origin
        if self._low <= deviation <= self._high:
            self.n += 1
            self._sum += deviation
            self._squares = squares = self._squares + deviation * deviation
            # The sum is never larger than the squares, so one check guards both.
            if squares > _SPILL:
                _carry(self._sum_limbs, 0, self._sum)
                _carry(self._square_limbs, 0, squares)
                self._sum = self._squares = 0
        else:
            self._add_wide(value)

    def _add_wide(self, value: int) -> None:
        if not self.n:
            self._origin = self._minimum = self._maximum = value
        self.n += 1
        self._minimum = min(self._minimum, value)
        self._maximum = max(self._maximum, value)
        self._low = max(self._minimum - self._origin, -_NEAR)
        self._high = min(self._maximum - self._origin, _NEAR)
        deviation = value - self._origin
        _carry(self._sum_limbs, 0, deviation)
        # Two statements, because a pair in one may be built as a tuple on the heap.
        upper = abs(deviation) >> _LIMB_BITS
        lower = abs(deviation) & _LIMB_MASK
        limbs = self._square_limbs
        _carry(limbs, 0, lower * lower)
        _carry(limbs, 1, upper * lower)
        _carry(limbs, 1, upper * lower)
        _carry(limbs, 2, upper * upper)

    def totals(self) -> "Totals":
        """The sums about zero."""
        n, origin = self.n, self._origin
        total = _join(self._sum_limbs) + self._sum
        squares = _join(self._square_limbs) + self._squares + origin * (2 * total + n * origin)
        return n, total + n * origin, squares, self._minimum, self._maximum


def nearest(numerator: int, denominator: int) -> int:
    """The quotient, rounded half to even. The denominator is positive."""
    quotient, rest = divmod(numerator, denominator)
    return quotient + (2 * rest + (quotient & 1) > denominator)


def _root(square: int) -> int:
    root, above = square, square + 1
    while 0 < root < above:
        above = root
        root = (root + square // root) >> 1
    return above if square else 0


def describe(totals: "Totals") -> "tuple[int, int, int, int, int]":
    """n, the mean and s in thousandths of a count, the minimum and the maximum."""
    n, total, squares, minimum, maximum = totals
    mean = nearest(1000 * total, n) if n else 0
    twice_s = _root(4_000_000 * (n * squares - total * total) // (n * n - n)) if n > 1 else 0
    return n, mean, (twice_s + 1) >> 1, minimum, maximum


def pool(points: "Iterable[Totals]") -> "tuple[int, int, int, int, int, int, int]":
    """n, sum, minimum, maximum, degrees of freedom, and the squares within points as a fraction."""
    count = total = minimum = maximum = dof = numerator = 0
    denominator = 1
    for n, point_sum, squares, low, high in points:
        minimum, maximum = (min(minimum, low), max(maximum, high)) if count else (low, high)
        count += n
        total += point_sum
        dof += n - 1
        numerator = numerator * n + (n * squares - point_sum * point_sum) * denominator
        denominator *= n
        divisor, rest = denominator, numerator
        while rest:
            divisor, rest = rest, divisor % rest
        numerator //= divisor
        denominator //= divisor
    return count, total, minimum, maximum, dof, numerator, denominator
