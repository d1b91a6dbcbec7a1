"""The parsers of what instruments send."""

import struct
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from tidecal_protocol.codes import Fault

ORDERS = st.sampled_from(["ABCD", "CDAB", "BADC", "DCBA"])
# From the Modbus application protocol's example: three registers from 107, at address 17.
REQUEST = bytes.fromhex("1103006b00037687")
REPLY = bytes.fromhex("110306ae415652434049ad")


def shuffled(data, order):
    return bytes(data["ABCD".index(letter)] for letter in order)


def test_request_is_the_published_one(firmware):
    assert firmware("result = modbus.request(17, 3, 107, 3)") == REQUEST


@pytest.mark.parametrize("before", [b"", b"\x00", REQUEST, REQUEST + b"\xff"])
def test_reply_is_found_after_an_echo_or_a_glitch(firmware, before):
    found = firmware(
        "result = modbus.find_reply(heard, asked)", heard=before + REPLY, asked=REQUEST
    )
    assert found == REPLY[3:-2]


def test_no_reply_with_a_flipped_bit_is_believed(firmware):
    code = """
result = [modbus.find_reply((number ^ 1 << bit).to_bytes(11, 'big'), asked) for bit in range(88)]
"""
    assert firmware(code, number=int.from_bytes(REPLY), asked=REQUEST) == [None] * 88


@given(st.floats(width=32, allow_nan=False, allow_infinity=False), ORDERS)
def test_float32_is_decoded_exactly_in_every_byte_order(firmware, value, order):
    data = shuffled(struct.pack(">f", value), order)
    ratio = firmware("result = modbus.decode(data, 'float32', order)", data=data, order=order)
    assert Fraction(*ratio) == Fraction(value)


@given(st.binary(min_size=4, max_size=4), ORDERS, st.booleans())
def test_integers_are_decoded_in_every_byte_order(firmware, data, order, signed):
    code, kind = "result = modbus.decode(data, kind, order)", "int" if signed else "uint"
    wide = firmware(code, data=shuffled(data, order), kind=kind + "32", order=order)
    assert wide == (int.from_bytes(data, signed=signed), 1)
    half = data[1::-1] if order in ("BADC", "DCBA") else data[:2]
    narrow = firmware(code, data=half, kind=kind + "16", order=order)
    assert narrow == (int.from_bytes(data[:2], signed=signed), 1)


@pytest.mark.parametrize("value", ["nan", "inf", "-inf"])
def test_float32_that_is_no_number_is_a_sentinel(firmware, value):
    data = struct.pack(">f", float(value))
    assert firmware("modbus.decode(d, 'float32', 'ABCD')", d=data) == ("Fault", Fault.SENTINEL)


def test_sdi12_crc_is_the_one_in_the_standards_example(firmware):
    assert firmware("result = sdi12.strip_crc(b'0+3.14OqZ')") == b"0+3.14"
    assert firmware("result = sdi12.strip_crc(b'0+3.15OqZ')") == ("Fault", Fault.CHECKSUM)


def test_nmea_checksum_of_a_well_known_sentence(firmware):
    line = b"$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47"
    code = "result = nmea.sentence_fields(line)[9]"
    assert firmware(code, line=line) == b"545.4"
    assert firmware(code, line=line.replace(b"545", b"546")) == ("Fault", Fault.CHECKSUM)
    assert firmware(code, line=line[:-3]) == ("Fault", Fault.MALFORMED)


@given(st.decimals(-(10**9), 10**9, places=6), st.sampled_from(["f", "+f", "E", "020f"]))
def test_decimal_text_is_read_exactly(firmware, value, form):
    ratio = firmware("result = values.decimal(text)", text=format(value, form).encode())
    assert Fraction(*ratio) == Fraction(value)


@given(st.text("0123456789+-.eE _x", max_size=8))
def test_text_is_a_number_only_if_python_reads_the_same_number(firmware, text):
    result = firmware("result = values.decimal(text)", text=text.encode())
    if result[0] == "Fault":
        assert result[1] in (Fault.MALFORMED, Fault.RANGE)
    else:
        assert Fraction(*result) == Fraction(text)


@pytest.mark.parametrize(
    ("text", "form", "seconds"),
    [
        (b"4:09:15.25", "h:m:s", "14955.25"),
        (b"2030-01-31 08:50:20", "h:m:s", "31820"),
        (b"2030-01-31T08:50:20Z", "h:m:s", "31820"),
        (b"085020.50", "hhmmss", "31820.5"),
        (b"+85020", "hhmmss", "31820"),
        (b"8:60:00", "h:m:s", None),
        (b"8:50", "h:m:s", None),
        (b"085060", "hhmmss", None),
    ],
)
def test_times_are_read_in_seconds(firmware, text, form, seconds):
    result = firmware("result = values.number(text, form)", text=text, form=form)
    assert (
        Fraction(*result) == Fraction(seconds) if seconds else result == ("Fault", Fault.MALFORMED)
    )
