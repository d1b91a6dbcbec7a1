"""From a job and its procedure to the setup that the controller runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from math import ceil
from typing import Any

from tidecal.budget.evaluate import point_targets
from tidecal.controller.channel_plan import (
    check_shared_ports,
    milliseconds,
    to_counts,
    wired_settings,
)
from tidecal.job.acquisition import MAX_STEPS, Channel
from tidecal.job.model import Job
from tidecal.messages import TidecalError
from tidecal.procedures.describe import parameter_lines
from tidecal.procedures.model import Procedure
from tidecal.runlog.setup import MAX_SETUP_BYTES, Notes, Plan, Scale, Setup, Step
from tidecal.units import conversion_factor, parse_quantity

_HOUR_MS = 3_600_000
# A block waits at most this long, so that a power cut costs under 10 s of samples.
_BLOCK_MS = 9000
_TURN_MM = 30
RUN_KEYS_OF_MODE = {
    "points": ("points", "readings", "passes", "interval", "steady_band", "steady_time"),
    "interval": ("readings", "stop", "tolerance"),
    "continuous": ("interval", "duration", "average"),
}
_WIRED = ("modbus", "sdi12", "text", "nmea")


def sources_for(mode: str, name: str) -> tuple[str, ...]:
    """How a channel of that name may be read."""
    if mode == "points":
        return (*_WIRED, "operator") if name == "indication" else (*_WIRED, "operator", "fixed")
    if name == "reference":
        return (*_WIRED, "operator", "pin") if mode == "interval" else (*_WIRED, "operator")
    return (*_WIRED, "operator") if mode == "interval" else _WIRED


def channel_units(procedure: Procedure) -> dict[str, str]:
    """The channels that a procedure needs: the indication first, and any reference second."""
    if procedure.acquisition.mode == "interval":
        return {"indication": "s", "reference": "s"}
    if "indication" not in procedure.columns:
        raise TidecalError(
            f'procedure "{procedure.name}" has no column called indication, so a controller cannot '
            "run it. Give its readings to `tidecal budget` as a table."
        )
    names = sorted(procedure.columns, key=lambda name: (name != "indication", name != "reference"))
    return {name: procedure.columns[name].unit for name in names}


class _Planner:
    def __init__(self, job: Job, procedure: Procedure) -> None:
        self.job, self.procedure, self.run = job, procedure, job.run
        self.mode = procedure.acquisition.mode
        self.points = list(job.run.points or procedure.acquisition.points)
        self.units = channel_units(procedure)
        self._check_keys()
        with self.key("run.interval"):
            self.interval_ms = milliseconds(self.run.interval, 1000, 250, _HOUR_MS)
        self.scales = {name: self._scale(name) for name in self.units}

    @contextmanager
    def key(self, key: str) -> Iterator[None]:
        try:
            yield
        except TidecalError as error:
            where = f"{self.job.name}, {key}"
            raise TidecalError(f"{where}: {error}", f"{where}：{error.text.say('zh')}") from None

    def refuse(self, key: str, message: str) -> TidecalError:
        return TidecalError(f"{self.job.name}, {key}: {message}")

    def _check_keys(self) -> None:
        known = RUN_KEYS_OF_MODE[self.mode]
        for key in self.run.model_dump(exclude_none=True).keys() - set(known):
            raise self.refuse(
                f"run.{key}",
                f"{self.procedure.name} has no use for it. Its keys: {', '.join(known)}.",
            )
        for name in self.units.keys() - self.job.channels.keys():
            raise self.refuse(
                f"channels.{name}",
                "this table is missing. Add it; `tidecal new` writes a job that shows how.",
            )
        for name, channel in self.job.channels.items():
            if name not in self.units:
                if self.mode != "continuous" or not name.isidentifier():
                    names = ", ".join(self.units)
                    raise self.refuse(
                        f"channels.{name}", f"no such channel. The channels: {names}."
                    )
                self.units[name] = self.units["indication"]
            if channel.source not in (allowed := sources_for(self.mode, name)):
                raise self.refuse(
                    f"channels.{name}.source",
                    f'"{channel.source}" cannot serve here. Use one of: {", ".join(allowed)}.',
                )
        if not self.points:
            raise self.refuse("run.points", "no calibration points are given. List them.")

    def _default_count(self, unit: str) -> Decimal:
        if self.mode == "interval":
            return Decimal("0.001")
        if self.mode == "continuous":
            return Decimal("0.1") * conversion_factor("mm", unit)
        try:
            largest = max(map(abs, self.points)) * conversion_factor(
                self.procedure.point_unit, unit
            )
        except TidecalError:
            return Decimal("0.001")
        # Six digits of the largest point, which is what a float32 from a gauge holds.
        count = Decimal(1).scaleb((largest or Decimal(1)).adjusted() - 5)
        try:
            return min(count, (Decimal("0.01") * conversion_factor("mm", unit)).normalize())
        except TidecalError:
            return count

    def _scale(self, name: str) -> Scale:
        """The indication and the reference are subtracted, so they share a unit and a count."""
        pair = ("indication", "reference")
        names = [each for each in pair if each in self.units] if name in pair else [name]
        unit = self.units[names[0]]
        with self.key(f"channels.{name}.count"):
            given = [parse_quantity(c, unit) for n in names if (c := self.job.channels[n].count)]
            if given and (self.mode == "interval" or not Decimal("1e-12") <= min(given) <= 1000):
                raise TidecalError(
                    "a clock counts in ms, and any other count is above 0. Remove it."
                )
            count = min(given) if given else self._default_count(unit)
        return Scale(name=name, unit=unit, count=count.normalize())

    def steps(self) -> list[Step]:
        if self.mode == "continuous":
            return []
        if self.mode == "interval":
            steps = [Step(point=self.points[0])] * self._readings()
        elif self.run.passes:
            steps = [
                Step(point=point, direction=direction)
                for direction in self.run.passes
                for point in sorted(self.points, reverse=direction == "falling")
            ]
        else:
            steps = [Step(point=point) for point in self.points]
        if len(steps) > MAX_STEPS:
            raise self.refuse("run", f"{len(steps)} steps are more than the {MAX_STEPS} of a run.")
        return steps

    def _readings(self) -> int:
        return self.run.readings or self.procedure.acquisition.readings

    def _fixed_value(self, name: str, point: Decimal) -> Decimal:
        """In the channel's unit."""
        values, unit = self.job.channels[name].values, self.scales[name].unit
        if values is None:
            return point * conversion_factor(self.procedure.point_unit, unit)
        if len(values) != len(self.points):
            raise TidecalError(f"values has {len(values)} numbers for {len(self.points)} points.")
        return values[self.points.index(point)] * conversion_factor(self.units[name], unit)

    def _channel(self, name: str, channel: Channel, steps: list[Step]) -> dict[str, Any]:
        scale, is_clock = self.scales[name], self.mode == "interval"
        with self.key(f"channels.{name}"):
            if channel.source == "fixed":
                values = [to_counts(self._fixed_value(name, step.point), scale) for step in steps]
                return {"source": "fixed", "values": values}
            if channel.source == "pin":
                return {"source": "pin", "signal": channel.signal}
            if channel.source == "operator":
                if channel.once and (name == "indication" or self.mode != "points"):
                    raise TidecalError(
                        "`once` is for a reference that holds at a point. Remove it."
                    )
                return {"source": "operator", "once": bool(channel.once)}
            settings = wired_settings(channel, scale, self.interval_ms, is_clock)
            return settings | ({"time_of_day": True} if is_clock and name == "indication" else {})

    def channels(self, steps: list[Step]) -> list[dict[str, Any]]:
        settings = {
            name: self._channel(name, self.job.channels[name], steps) for name in self.units
        }
        with self.key("port"):
            check_shared_ports(settings)
        return list(settings.values())

    def _target(self, point: Decimal) -> int | None:
        """What the controller subtracts where no channel gives a reference."""
        others, scale = list(self.units)[1:], self.scales["indication"]
        if "reference" in others:
            return None
        if all(self.job.channels[name].source == "fixed" for name in others):
            values = {name: self._fixed_value(name, point) for name in others}
            target = Decimal(point_targets(self.procedure, self.job, point, values)[0])
            target *= conversion_factor(self.procedure.unit, scale.unit)
        else:
            target = point * conversion_factor(self.procedure.point_unit, scale.unit)
        return to_counts(round(target / scale.count) * scale.count, scale)

    def points_keys(self, steps: list[Step]) -> dict[str, Any]:
        run, scale = self.run, self.scales["indication"]
        reference = self.job.channels.get("reference")
        band = 0
        with self.key("run.steady_band"):
            if (run.steady_band is None) != (run.steady_time is None):
                raise TidecalError("steady_band and steady_time go together. Give both or neither.")
            if run.steady_band:
                if not reference or reference.source not in _WIRED:
                    raise TidecalError(
                        "only a reference on a port can be watched. Remove both keys."
                    )
                band = to_counts(abs(parse_quantity(run.steady_band, scale.unit)), scale)
        with self.key("run.steady_time"):
            steady_ms = milliseconds(run.steady_time, 0, 0, _HOUR_MS)
        return {
            "targets": [self._target(step.point) for step in steps],
            "readings": self._readings(),
            "steady_ms": steady_ms,
            "steady_band": band,
        }

    def _nominal_ms(self) -> int:
        return round(1000 * self.points[0] * conversion_factor(self.procedure.point_unit, "s"))

    def interval_keys(self, steps: list[Step]) -> dict[str, Any]:
        defaults = {name: default for name, default, _ in parameter_lines(self.procedure)}
        rollover = (defaults | dict(self.job.parameters)).get("stopwatch_rollover")
        with self.key("parameters.stopwatch_rollover"):
            rollover_ms = milliseconds(str(rollover or "100 h"), 0, _HOUR_MS, 1000 * _HOUR_MS)
        nominal_ms = self._nominal_ms()
        if not 60_000 <= nominal_ms <= 48 * _HOUR_MS:
            raise self.refuse("procedure", "the controller times runs of 1 min to 48 h.")
        # Within a quarter of the rollover, the wraps of the stopwatch are beyond doubt.
        widest_ms = min(rollover_ms, nominal_ms) // 4
        with self.key("run.tolerance"):
            default_ms = min(nominal_ms // 24, widest_ms)
            tolerance_ms = milliseconds(self.run.tolerance, default_ms, 2000, widest_ms)
        reference = self.job.channels["reference"]
        return {
            "targets": [None] * len(steps),
            "readings": 1,
            "nominal_ms": nominal_ms,
            "tolerance_ms": tolerance_ms,
            "rollover_ms": rollover_ms,
            "operator_stops": self.run.stop == "operator",
        } | ({"rising": reference.edge != "falling"} if reference.source == "pin" else {})

    def continuous_keys(self, _steps: list[Step]) -> dict[str, Any]:
        with self.key("run.average"):
            average_ms = milliseconds(self.run.average, 0, 0, _HOUR_MS // 2)
        with self.key("run.duration"):
            duration_ms = milliseconds(self.run.duration, self._nominal_ms(), 1000, 2400 * _HOUR_MS)
        # Only polls within a second are averaged before they are logged. A longer mean would
        # sit in memory, where a power cut loses it.
        polls = max(1, min(average_ms, 1000) // self.interval_ms)
        slot_ms, scale = polls * self.interval_ms, self.scales["indication"]
        return {
            "interval_ms": self.interval_ms,
            "polls_per_slot": polls,
            "slots_per_window": max(1, round(average_ms / slot_ms)),
            "slots_per_block": max(1, _BLOCK_MS // slot_ms),
            "slots": ceil(duration_ms / slot_ms),
            "turn_counts": ceil(_TURN_MM * conversion_factor("mm", scale.unit) / scale.count),
        }


def make_setup(job: Job, procedure: Procedure) -> Setup:
    planner = _Planner(job, procedure)
    # A mistake in the job's parameters shows now, and not after the day's work.
    point_targets(procedure, job, planner.points[0], {})
    steps = planner.steps()
    channels = planner.channels(steps)
    mode_keys = {
        "points": planner.points_keys,
        "interval": planner.interval_keys,
        "continuous": planner.continuous_keys,
    }[planner.mode](steps)
    setup = Setup(
        Plan(format=1, mode=planner.mode, channels=channels, **mode_keys),
        Notes(
            name=procedure.name,
            point_unit=procedure.point_unit,
            steps=steps,
            channels=list(planner.scales.values()),
            job=job.text,
            procedure=procedure.text,
        ),
    )
    if len(setup.to_bytes()) > MAX_SETUP_BYTES:
        raise TidecalError(
            f"{job.name}: the job and its procedure are more than the {MAX_SETUP_BYTES // 1024} KiB "
            "that a controller takes. Shorten their comments."
        )
    return setup


def bytes_needed(setup: Setup) -> int:
    """A generous estimate of the finished log's size."""
    plan, channels = setup.plan, len(setup.plan.channels)
    fixed = int(2.2 * len(setup.to_bytes())) + 4096
    if plan.mode != "continuous":
        typed = sum(each["source"] in ("operator", "pin") for each in plan.channels)
        each_reading = 24 + 5 * channels + 28 * typed + 200 * (plan.mode == "interval")
        return fixed + len(plan.targets) * (160 + plan.readings * each_reading)
    blocks = ceil(plan.slots / max(1, _BLOCK_MS // setup.slot_ms))
    sampled = len(setup.sampled)
    return fixed + int(1.03 * (blocks * (18 + sampled) + 2 * plan.slots * sampled))
