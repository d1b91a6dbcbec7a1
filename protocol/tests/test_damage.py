import itertools

import pytest
from construct import VarInt
from hypothesis import given
from hypothesis import strategies as st

from tidecal_protocol import log as log_module
from tidecal_protocol.frames import NewerFormatError, Receiver, encode, wrap
from tidecal_protocol.log import LogLimitError, decode_log

FRAMES = [
    encode("reading", n, time_ms=1000 * n, reading=n + 1, step=0, values=[401000 + n, -n])
    for n in range(12)
]
WHOLE = b"".join(FRAMES)
ENDS = list(itertools.accumulate(map(len, FRAMES)))


def numbers_of(log):
    for record in log.records:
        assert record["values"] == [401000 + record.number, -record.number]
    return [record.number for record in log.records]


def reported_missing(log):
    inside = [n for first, last in log.missing for n in range(first, last + 1)]
    return inside + list(range(log.last_number + 1, len(FRAMES)))


def test_every_flipped_bit_costs_at_most_its_own_record_and_is_reported():
    for place, bit in itertools.product(range(ENDS[3]), range(8)):
        damaged = bytearray(WHOLE)
        damaged[place] ^= 1 << bit
        log = decode_log(bytes(damaged))
        hit = sum(place >= end for end in ENDS)
        assert reported_missing(log) == [hit]
        assert numbers_of(log) == [n for n in range(12) if n != hit]


@given(st.integers(0, len(WHOLE)), st.integers(0, 80), st.binary(max_size=40))
def test_after_a_cut_or_noise_exactly_the_lost_records_are_named(start, length, noise):
    log = decode_log(WHOLE[:start] + noise + WHOLE[start + length :])
    found = numbers_of(log)
    assert sorted(found + reported_missing(log)) == list(range(12))
    for number, end in enumerate(ENDS):
        if end <= start or end - len(FRAMES[number]) >= start + length:
            assert number in found


def test_unknown_type_is_skipped_and_leaves_no_gap():
    log = decode_log(b"".join([*FRAMES[:5], wrap(b"\x01\x3f\x05future"), *FRAMES[6:]]))
    assert (log.missing, log.unreadable_bytes, log.records[5].name) == ((), 0, "unknown")


def test_fields_added_to_a_known_type_are_passed_over(firmware):
    frame = wrap(b"\x01\x24\x07\x01\x02\x05more")
    assert Receiver().feed(frame)[0].fields == {"time_ms": 1, "command": 2, "step": 5}
    assert firmware("result = frames.decode(p)", p=frame[1:-1]) == (0x24, 7, [1, 2, 5])


def test_newer_format_is_named_and_not_taken_for_damage():
    with pytest.raises(NewerFormatError, match="version 2"):
        decode_log(WHOLE + wrap(b"\x02\x25\x0c"))


def test_repeated_frames_count_once_and_contradictory_ones_not_at_all():
    other = encode("reading", 4, time_ms=0, reading=5, step=0, values=[1, 2])
    log = decode_log(WHOLE + WHOLE + other)
    assert (log.conflicting, numbers_of(log)) == ((4,), [n for n in range(12) if n != 4])


@given(st.integers(1, 30))
def test_frames_survive_a_repl_and_any_split(size):
    chatter = b"MPY: soft reboot\r\nTraceback (most recent call last):\r\n>>> \xc0"
    stream = chatter.join(FRAMES).replace(b"\n", b"\r\n")
    receiver = Receiver()
    pieces = (stream[start : start + size] for start in range(0, len(stream), size))
    assert [r.number for piece in pieces for r in receiver.feed(piece)] == list(range(12))


@given(st.integers(0x20, 0x67), st.binary(min_size=1, max_size=40))
def test_both_sides_agree_on_any_payload_under_a_good_crc(firmware, kind, payload):
    frame = wrap(bytes([1, kind]) + payload)
    records, theirs = Receiver().feed(frame), firmware("result = frames.decode(p)", p=frame[1:-1])
    decode_log(frame)
    if records and records[0].name != "unknown":
        assert theirs == (kind, records[0].number, list(records[0].fields.values()))
    else:
        assert theirs is None or theirs[2] == []


def test_log_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(log_module, "MAX_SINGLE_RECORDS", 11)
    with pytest.raises(LogLimitError):
        decode_log(WHOLE)


def block(number, columns):
    """A string stands for the fault with that code."""
    codes = b""
    for column in columns:
        previous = 0
        for cell in column:
            if isinstance(cell, str):
                codes += VarInt.build(int(cell))
            else:
                change, previous = cell - previous, cell
                codes += VarInt.build(16 + (2 * change if change >= 0 else -2 * change - 1))
    return encode("samples", number, time_ms=9000 * number, slots=len(columns[0]), codes=codes)


CELLS = st.one_of(st.integers(-200_000_000, 200_000_000), st.sampled_from("0128"))


@given(st.lists(st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=6), min_size=1, max_size=6))
def test_blocks_decode_to_their_values_and_faults(blocks):
    frames = [block(n, list(zip(*slots, strict=True))) for n, slots in enumerate(blocks)]
    decoded = decode_log(b"".join(reversed(frames))).blocks
    for index in (0, 1):
        cells = [int(v) if f < 0 else str(f) for v, f in zip(*decoded.channel(index), strict=True)]
        assert cells == [slot[index] for slots in blocks for slot in slots]


@pytest.mark.parametrize(
    "payload",
    [b"", b"\x00\x02\x03\x10\x10\x10", b"\x00\x00\x00", b"\x00\x01\x01\x90", b"\x00\x01\x05\x10"],
)
def test_malformed_block_is_reported_missing_and_spares_its_neighbours(payload):
    log = decode_log(block(0, [[5, 6]]) + wrap(b"\x01\x2e\x01" + payload) + block(2, [[7]]))
    assert (log.missing, log.blocks.value.tolist()) == (((1, 1),), [5, 6, 7])
