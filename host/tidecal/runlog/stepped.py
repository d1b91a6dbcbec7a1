"""The readings of a run of steps, and the host's own sums beside the controller's."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import timedelta
from fractions import Fraction

from tidecal.runlog.contents import RunLog
from tidecal_protocol.frames import Record

_DAY_MS = 86_400_000


@dataclass
class Taken:
    record: Record
    error: int
    # The start and the stop of a timed run.
    marks: tuple[Record, ...] = ()
    struck: str | None = None


@dataclass
class Replay:
    readings: list[Taken] = field(default_factory=list)
    # Numbers of the records that the readings before them do not bear out.
    disagreeing: list[int] = field(default_factory=list)
    # Whether the run's last sums, right before its end, agree with the readings.
    vouched: bool = False


class Tally:
    """Exact sums of the standing errors of each step."""

    def __init__(self) -> None:
        self.errors: dict[int, dict[int, int]] = defaultdict(dict)

    def step(self, step: int) -> tuple[int, ...]:
        errors = list(self.errors[step].values())
        squares = sum(error * error for error in errors)
        return len(errors), sum(errors), squares, min(errors, default=0), max(errors, default=0)

    def pooled(self, steps: set[int]) -> tuple[int, ...]:
        totals = [each for each in map(self.step, steps) if each[0]]
        within = sum((Fraction(n * q - s * s, n) for n, s, q, _, _ in totals), Fraction(0))
        n, total = sum(each[0] for each in totals), sum(each[1] for each in totals)
        low = min((each[3] for each in totals), default=0)
        high = max((each[4] for each in totals), default=0)
        return n, total, low, high, n - len(totals), within.numerator, within.denominator


def _marks_fit(run: RunLog, marks: list[Record], values: list[int]) -> bool:
    if [mark["stop"] for mark in marks] != [0, 1]:
        return False
    start, stop = marks
    by_gauge = stop["indication"] - start["indication"]
    by_reference = stop["reference"] + stop["gap_ms"] - start["reference"] - start["gap_ms"]
    rollover_ms = run.setup.plan.rollover_ms
    return not (values[0] - by_gauge) % _DAY_MS and not (values[1] - by_reference) % rollover_ms


def _hidden_days(run: RunLog, taken: Taken) -> bool:
    """A long outage can hide whole turns of both clocks; the laptop's clock gives that away."""
    start, stop = map(run.time_of, taken.marks)
    longest = timedelta(milliseconds=taken.record["values"][1], hours=12)
    return bool(start and stop and stop - start > longest)


def _take(run: RunLog, record: Record, marks: list[Record]) -> Taken | None:
    plan, step, values = run.setup.plan, record["step"], record["values"]
    if step >= len(plan.targets) or len(values) != len(plan.channels):
        return None
    if plan.mode == "interval" and not _marks_fit(run, marks, values):
        return None
    target = plan.targets[step]
    taken = Taken(record, values[0] - (values[1] if target is None else target), tuple(marks))
    if plan.mode == "interval" and _hidden_days(run, taken):
        taken.struck = (
            "void: by the laptop's clock the run lasted days longer than both clocks show"
        )
    return taken


def replay_steps(run: RunLog) -> Replay:
    replay, tally = Replay(), Tally()
    by_number: dict[int, Taken] = {}
    finished: set[int] = set()
    marks: list[Record] = []
    for record in run.log.records:
        stated = tuple(record.fields.values())
        agrees = True
        if record.name == "mark":
            marks = [*marks[:1], record] if record["stop"] else [record]
        elif record.name == "reading":
            taken, marks = _take(run, record, marks), []
            agrees = taken is not None and record["reading"] not in by_number
            if taken and agrees:
                by_number[record["reading"]] = taken
                tally.errors[record["step"]][record["reading"]] = taken.error
        elif record.name == "strike" and record["reading"] in by_number:
            struck = by_number[record["reading"]]
            struck.struck = record["reason"]
            tally.errors[struck.record["step"]].pop(record["reading"], None)
        elif record.name == "retake":
            finished.discard(record["step"])
            for number in tally.errors.pop(record["step"], {}):
                by_number[number].struck = record["reason"]
        elif record.name == "summary":
            agrees = stated[2:] == tally.step(record["step"])
            if record["step"] < len(run.setup.plan.targets):
                finished.add(record["step"])
        elif record.name == "pooled":
            agrees = stated[1:] == tally.pooled(finished)
            if run.end and record.number == run.end.number - 1:
                # All steps, since a lost summary leaves one out of `finished`.
                replay.vouched = stated[1:] == tally.pooled(set(tally.errors))
        if not agrees:
            replay.disagreeing.append(record.number)
    replay.readings = list(by_number.values())
    replay.vouched &= list(by_number) == list(range(1, len(by_number) + 1))
    return replay
