"""Prints the best microseconds for 100,000 readings: the exact sums, and then float Welford."""

import random
import time

from tidecal_edge.sums import Sums


class Welford:
    def __init__(self) -> None:
        self.n, self.mean, self.squares, self.low, self.high = 0, 0.0, 0.0, 1e30, -1e30

    def add(self, value: float) -> None:
        self.n += 1
        step = value - self.mean
        self.mean += step / self.n
        self.squares += step * (value - self.mean)
        if value < self.low:
            self.low = value
        if value > self.high:
            self.high = value


def microseconds(total: "Sums | Welford", values: "list[int] | list[float]") -> int:
    add, started = total.add, time.ticks_us()
    for _ in range(100):
        for value in values:
            add(value)
    return time.ticks_diff(time.ticks_us(), started)


# Errors in counts of 0.01 mm: within 5 mm, as at a point, and then spread over 200 m.
for spread in (500, 10_000_000):
    random.seed(1)
    counts = [1000 + random.randint(-spread, spread) for _ in range(1000)]
    floats = [each / 100 for each in counts]
    rounds = [(microseconds(Sums(), counts), microseconds(Welford(), floats)) for _ in range(7)]
    print(*map(min, zip(*rounds)))  # noqa: B905 (MicroPython's zip has no `strict`)
