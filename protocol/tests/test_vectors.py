"""The golden vectors were computed from the format's description, by neither side's code."""

import json
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tidecal_protocol import codes
from tidecal_protocol.frames import Receiver, encode
from tidecal_protocol.generate import firmware_table
from tidecal_protocol.records import BY_NAME

ROOT = Path(__file__).parents[2]
LINES = (ROOT / "protocol/golden.jsonl").read_text("utf-8").splitlines()
VECTORS = {vector["name"]: vector for vector in map(json.loads, LINES)}
VALUES = {
    "u": st.integers(0, 2**96),
    "i": st.integers(-(2**70), 2**70),
    "t": st.text(max_size=20),
    "b": st.binary(max_size=60),
    "v": st.lists(st.integers(-(2**31), 2**31), max_size=8),
}


def fields_of(vector):
    pairs = zip(vector["formats"], vector["fields"].items(), strict=True)
    return {name: bytes.fromhex(value) if form == "b" else value for form, (name, value) in pairs}


@pytest.mark.parametrize("name", BY_NAME)
def test_host_matches_the_golden_vector(name):
    vector = VECTORS[name]
    frame = bytes.fromhex(vector["frame"])
    assert encode(name, vector["number"], **fields_of(vector)) == frame
    (record,) = Receiver().feed(frame)
    assert (record.name, record.number, record.fields) == (
        name,
        vector["number"],
        fields_of(vector),
    )


@pytest.mark.parametrize("name", BY_NAME)
def test_firmware_matches_the_golden_vector(name, firmware):
    vector = VECTORS[name]
    frame = bytes.fromhex(vector["frame"])
    record = (vector["type"], vector["number"], list(fields_of(vector).values()))
    assert firmware("result = frames.encode(*record)", record=record) == frame
    assert firmware("result = frames.decode(piece)", piece=frame[1:-1]) == record


@given(st.data())
def test_both_sides_encode_any_record_alike(firmware, data):
    layout = data.draw(st.sampled_from(list(BY_NAME.values())))
    fields = {name: data.draw(VALUES[form]) for name, form in layout.fields.items()}
    record = (layout.type, data.draw(st.integers(0, 2**32 - 1)), list(fields.values()))
    frame = firmware("result = frames.encode(*record)", record=record)
    assert frame == encode(layout.name, record[1], **fields)
    assert not set(frame) & set(b"\x03\x04\r\n")


def test_firmware_table_is_generated_from_the_layouts():
    stored = (ROOT / "edge/tidecal_edge/wire.py").read_text("utf-8")
    assert stored == firmware_table(), "run `make layouts`"


def test_protocol_page_gives_every_layout_and_code():
    page = (ROOT / "docs/protocol.md").read_text("utf-8")
    for layout in BY_NAME.values():
        fields = f"`{layout.definition}` " if layout.definition else ""
        assert f"| 0x{layout.type:02X} | {layout.name} | {fields}|" in page
    for group in (codes.Fault, codes.Phase, codes.Boot, codes.Void, codes.End, codes.Result):
        row = re.search(rf"^\| {group.__name__} \|(.*)", page, re.MULTILINE)[1]
        assert all(f"{code.value} {code.name.lower().replace('_', '-')}" in row for code in group)
    assert bytes.fromhex(VECTORS["reading"]["frame"]).hex(" ") in page
