"""Input past the stated limits, and damaged input, is refused with a message."""

import tracemalloc
from contextlib import suppress
from datetime import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tidecal.messages import TidecalError

ROWS = [["point (mm)", "indication (mm)"], [4000, 4010]]
END = b"</sheetData>"


def test_a_workbook_that_inflates_is_refused_before_it_is_unpacked(read, xlsx, rewrite):
    data = rewrite(xlsx(ROWS), lambda xml: xml.replace(END, b"<row/>" * 4_000_000 + END))
    read(xlsx(ROWS))
    tracemalloc.start()
    try:
        with pytest.raises(TidecalError, match="unpacks to more than the limit"):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 2**21
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "aaaa">]><worksheet', "damaged"),
        (END, b"<a>" * 100 + b"</a>" * 100 + END, "damaged"),
        (END, b'<row r="3"><c r="XFD3"><v>1</v></c></row>' + END, "1,000 columns"),
        (END, b'<row r="99999999999999999999"><c><v>1</v></c></row>' + END, "2,000,000 rows"),
        (END, b'<row r="1"><c><v>1</v></c></row>' + END, "damaged"),
        (END, b'<row r="3"><c t="s"><v>99</v></c></row>' + END, "damaged"),
    ],
)
def test_a_malformed_sheet_is_refused(read, xlsx, rewrite, old, new, message):
    with pytest.raises(TidecalError, match=message):
        read(rewrite(xlsx(ROWS), lambda xml: xml.replace(old, new)))


def test_a_time_of_day_that_overflows_is_refused(record, xlsx, rewrite):
    data = xlsx([["date", "time", "radar (mm)"], ["2022-02-15", time(6), 1]])
    with pytest.raises(TidecalError, match=r'row 2, column "time".*is not a time'):
        record(rewrite(data, lambda xml: xml.replace(b">0.25<", b">-1e308<")))


def test_a_merge_of_the_whole_sheet_is_not_expanded(read, xlsx, rewrite):
    merge = b'<mergeCells><mergeCell ref="A2:XFD1048576"/></mergeCells>'
    assert len(read(rewrite(xlsx(ROWS), lambda xml: xml.replace(END, END + merge))).rows) == 1


@pytest.mark.parametrize(
    ("piece", "count", "message"),
    [
        ("\n", 2_000_001, "2,000,000 rows"),
        ("1,", 1_001, "1,000 columns"),
        ("1,1\n", 100_001, "100,000 readings"),
        ("12,", 400_000, "1,000,000 characters a row"),
        ('"a\nb",', 200_000, "1,000,000 characters a row"),
        ("9", 200_000, "longer than"),
    ],
)
def test_text_past_a_limit_is_refused(read, piece, count, message):
    with pytest.raises(TidecalError, match=message):
        read("point (mm),indication (mm)\n" + piece * count)


def test_the_search_for_a_header_ends_sooner_in_a_wide_table(read):
    titles = ("title" + "," * 499 + "\n") * 20
    with pytest.raises(TidecalError, match="no row is a header"):
        read(titles + "point (mm),indication (mm)\n1,1")


PIECES = st.sampled_from(
    [
        *',;\t\n"1:/()~',
        "point",
        "示值",
        "mean",
        "rising",
        "(mm)",
        "4000",
        "time",
        "2022-02-15 06:30",
    ]
)


@given(st.lists(PIECES, max_size=12), st.lists(PIECES, max_size=12))
def test_any_jumble_is_read_or_refused_with_a_message(read, record, header, body):
    text = "time,point (mm),示值 (mm)" + "".join(header) + "\n2022-02-15,1,1" + "".join(body)
    with suppress(TidecalError):
        table = read(text)
        assert table.each("number") == list(range(1, len(table.rows) + 1))
    with suppress(TidecalError):
        for series in record(text).series.values():
            assert list(series.time_s) == sorted(set(series.time_s))
