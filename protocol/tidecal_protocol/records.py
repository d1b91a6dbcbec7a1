"""Every record's number and layout. The firmware's table is generated from this file."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from construct import GreedyBytes, PascalString, Prefixed, PrefixedArray, Struct, VarInt, ZigZag

FIELD_FORMATS = {
    "u": VarInt,
    "i": ZigZag,
    "t": PascalString(VarInt, "utf8"),
    "b": Prefixed(VarInt, GreedyBytes),
    "v": PrefixedArray(VarInt, ZigZag),
}


@dataclass(frozen=True)
class Layout:
    type: int
    name: str
    # "name:format ...", with the formats of FIELD_FORMATS.
    definition: str

    @cached_property
    def fields(self) -> dict[str, str]:
        return dict(field.split(":") for field in self.definition.split())

    @cached_property
    def struct(self) -> Any:
        return Struct(*(name / FIELD_FORMATS[kind] for name, kind in self.fields.items()))


_IDENTITY = "run:t controller:t board:t interpreter:t firmware:t simulated:u latency_ms:u"
_SUMS = "n:u sum:i sum_squares:u minimum:i maximum:i"

LOGGED = (
    Layout(0x20, "header", _IDENTITY),
    Layout(0x21, "setup", "offset:u total:u data:b"),
    Layout(0x22, "boot", "time_ms:u cause:u firmware:t detail:t"),
    Layout(0x23, "clock", "time_ms:u utc_ms:u"),
    Layout(0x24, "step", "time_ms:u command:u step:u"),
    Layout(0x25, "reading", "time_ms:u reading:u step:u values:v"),
    Layout(0x26, "entry", "time_ms:u command:u channel:u value:i"),
    Layout(0x27, "fault", "time_ms:u channel:u fault:u count:u raw:b"),
    Layout(0x28, "strike", "time_ms:u command:u reading:u reason:t"),
    Layout(0x29, "retake", "time_ms:u command:u step:u reason:t"),
    Layout(0x2A, "mark", "time_ms:u step:u stop:u indication:i reference:i gap_ms:i"),
    Layout(0x2B, "void", "time_ms:u step:u cause:u"),
    Layout(0x2C, "summary", f"time_ms:u step:u {_SUMS}"),
    Layout(
        0x2D,
        "pooled",
        "time_ms:u n:u sum:i minimum:i maximum:i dof:u within_numerator:u within_denominator:u",
    ),
    Layout(0x2E, "samples", "time_ms:u slots:u codes:b"),
    Layout(0x2F, "tide", f"time_ms:u {_SUMS} bins:v state:v"),
    Layout(0x30, "end", "time_ms:u command:u cause:u"),
)

COMMANDS = (
    Layout(0x40, "do_identify", ""),
    Layout(0x41, "do_report", ""),
    Layout(0x42, "do_set_clock", "utc_ms:u"),
    Layout(0x43, "do_stage", "offset:u data:b"),
    Layout(0x44, "do_start", "run:t crc:u need_bytes:u utc_ms:u"),
    Layout(0x45, "do_probe", "crc:u"),
    Layout(0x46, "do_inspect", "channel:u"),
    Layout(0x47, "do_go", "step:u phase:u"),
    Layout(0x48, "do_enter", "step:u channel:u value:i"),
    Layout(0x49, "do_strike", "reading:u reason:t"),
    Layout(0x4A, "do_retake", "step:u reason:t"),
    Layout(0x4B, "do_finish", "run:t"),
    Layout(0x4C, "do_list", "index:u"),
    Layout(0x4D, "do_read", "run:t offset:u"),
    Layout(0x4E, "do_hash", "run:t size:u"),
    Layout(0x4F, "do_erase", "run:t sha256:b"),
)

REPLIES = (
    Layout(0x60, "ack", "result:u detail:t"),
    Layout(0x61, "identity", _IDENTITY),
    Layout(
        0x62,
        "progress",
        "run:t log_bytes:u clock_set:u phase:u step:u wanted:u elapsed_ms:u "
        "n:u mean_milli:i s_milli:u minimum:i maximum:i values:v faults:v",
    ),
    Layout(0x63, "inspection", "answers:u value:i fault:u raw:b"),
    Layout(0x64, "listing", "run:t size:u active:u"),
    Layout(0x65, "chunk", "data:b"),
    Layout(0x66, "digest", "hashed:u sha256:b"),
)

BY_TYPE = {layout.type: layout for layout in (*LOGGED, *COMMANDS, *REPLIES)}
BY_NAME = {layout.name: layout for layout in BY_TYPE.values()}
