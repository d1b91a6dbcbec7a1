"""The setup that opens every log: a line of JSON for the firmware, and one for the host."""

import json
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from tidecal.readings.model import Direction

MAX_SETUP_BYTES = 128 * 1024

Milliseconds = Annotated[int, Field(ge=1, le=2**32)]
Repeats = Annotated[int, Field(ge=1, le=2**20)]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, allow_inf_nan=False)


class Plan(_Part):
    """The keys that the host reads back. The firmware's others pass through."""

    model_config = ConfigDict(extra="allow")

    format: Literal[1]
    mode: Literal["points", "interval", "continuous"]
    channels: list[dict[str, Any]] = Field(min_length=1, max_length=8)
    readings: int = 1
    targets: list[int | None] = []
    steady_ms: int = 0
    nominal_ms: Milliseconds = 1
    rollover_ms: Milliseconds = 1
    interval_ms: Milliseconds = 1
    polls_per_slot: Repeats = 1
    slots_per_window: Repeats = 1
    slots: int = 0


class Step(_Part):
    point: Decimal = Field(max_digits=30)
    direction: Direction | None = None


class Scale(_Part):
    """A channel's value is its counts times `count`, in `unit`."""

    name: str = Field(pattern=r"^[^\W\d][\w-]{0,63}$")
    unit: str = Field(max_length=64)
    count: Decimal = Field(gt=0, max_digits=30)


class Notes(_Part):
    name: str
    point_unit: str = Field(max_length=64)
    steps: list[Step]
    channels: list[Scale] = Field(min_length=1, max_length=8)
    job: str
    procedure: str


@dataclass(frozen=True)
class Setup:
    plan: Plan
    notes: Notes

    def to_bytes(self) -> bytes:
        parts = (self.plan.model_dump(exclude_unset=True), self.notes.model_dump(mode="json"))
        lines = (json.dumps(part, separators=(",", ":"), ensure_ascii=False) for part in parts)
        return "\n".join(lines).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Setup":
        """Raises ValueError."""
        first, _, second = data.partition(b"\n")
        plan, notes = Plan.model_validate_json(first), Notes.model_validate_json(second)
        pair_needed = plan.mode != "points" or None in plan.targets
        if len(plan.channels) != len(notes.channels) or len(plan.channels) < 1 + pair_needed:
            raise ValueError("its two halves name different channels")
        if len(plan.targets) != len(notes.steps):
            raise ValueError("its two halves name different steps")
        return cls(plan, notes)

    @property
    def slot_ms(self) -> int:
        return self.plan.interval_ms * self.plan.polls_per_slot

    @property
    def sampled(self) -> list[int]:
        """The channels that a block of samples holds."""
        return [index for index, each in enumerate(self.plan.channels) if "port" in each]
