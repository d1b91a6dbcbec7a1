"""Running results against the tide, in fixed memory: where it stands, and differences by level."""

from micropython import const

_BINS = const(16)
_SEMIDIURNAL_S = const(44_700)
_SMOOTHING_MS = const(600_000)
# A turn of the tide comes at least this long after the last one; a seiche comes sooner.
_LEAST_HALF_TIDE_S = const(7200)
# In units of the change that makes a turn: 1 m, more than the smoothing lags behind any tide.
_DROPOUT_TURNS = const(33)
_LONGEST_DROPOUT_MS = const(1_800_000)
_FINE = const(16)


class TideWatch:
    """Finds high and low water in a smoothed level, and says when a whole tide has been seen."""

    def __init__(self, window_ms: int, turn_counts: int) -> None:
        self._window_ms = window_ms
        self._turn = turn_counts * _FINE
        self.restore([0] * 9)

    def state(self) -> "list[int]":
        return [
            self._windows,
            self._smooth,
            self._first,
            self._extreme,
            self._direction,
            self._turns,
            self._turned_s,
            self._returned,
            self._away_ms,
        ]

    def restore(self, state: "list[int]") -> None:
        self._windows, self._smooth, self._first, self._extreme, self._direction = state[:5]
        self._turns, self._turned_s, self._returned, self._away_ms = state[5:]

    def _seen_s(self) -> int:
        return self._windows * self._window_ms // 1000

    @property
    def covered(self) -> bool:
        return bool(self._returned) and self._seen_s() >= _SEMIDIURNAL_S

    @property
    def falling(self) -> bool:
        return self._direction < 0

    def add(self, level: int) -> None:
        level *= _FINE
        pull = level - self._smooth
        if not self._windows or abs(pull) > _DROPOUT_TURNS * self._turn:
            # A dropout is passed over. A level that stays away is where the water is.
            self._away_ms += self._window_ms
            if self._windows and self._away_ms < _LONGEST_DROPOUT_MS:
                return
            self._smooth = self._extreme = level
            pull = 0
            if not self._turns:
                self._first = level
        self._away_ms = 0
        self._windows += 1
        self._smooth = smooth = self._smooth + pull // max(1, _SMOOTHING_MS // self._window_ms)
        seen_s = self._seen_s()
        moved = smooth - self._extreme
        if moved * self._direction > 0:
            self._extreme = smooth
        elif abs(moved) > self._turn:
            if self._direction and (
                not self._turns or seen_s > self._turned_s + _LEAST_HALF_TIDE_S
            ):
                self._turns += 1
                self._turned_s = seen_s
            self._direction, self._extreme = 1 if moved > 0 else -1, smooth
        if self._turns > 2 or (self._turns == 2 and (smooth - self._first) * self._direction >= 0):
            self._returned = 1


class Bins:
    """The count and the sum of the differences in 16 bands of level, rising and falling.

    The bands lie about the first level, and double in height whenever the tide leaves them.
    `cells` is: middle, height, then count and sum for each rising band and each falling one.
    """

    def __init__(self, height: int) -> None:
        self.cells = [0, height] + [0] * (4 * _BINS)

    def add(self, level: int, difference: int, falling: bool, first: bool) -> None:
        cells = self.cells
        if first:
            cells[0] = level
        while not 0 <= (band := (level - cells[0]) // cells[1] + _BINS // 2) < _BINS:
            self._double()
        place = 2 + 2 * (band + _BINS * falling)
        cells[place] += 1
        cells[place + 1] += difference

    def _double(self) -> None:
        cells = self.cells
        cells[1] *= 2
        for start in (2, 3, 2 + 2 * _BINS, 3 + 2 * _BINS):
            # From the middle outwards, so that each band is emptied before it is filled.
            for distance in range(1, _BINS // 2):
                for band in (_BINS // 2 + distance, _BINS // 2 - 1 - distance):
                    moved, cells[start + 2 * band] = cells[start + 2 * band], 0
                    cells[start + 2 * (band // 2 + _BINS // 4)] += moved
