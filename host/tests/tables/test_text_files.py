"""Encodings, delimiters and the spelling of numbers and times."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tidecal.files import Source
from tidecal.messages import TidecalError
from tidecal.tables.text import decode_text
from tidecal.tables.values import parse_clock_time

HEADER = "point (mm),reference (mm),indication (mm)\n"
CHINESE = "校准点（mm）,标准值（mm）,示值（mm）\n4000,4000,4010\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gbk"]
)
def test_chinese_headers_are_read_in_any_encoding(read, encoding):
    table = read(CHINESE.encode(encoding))
    assert (table.numbers, table.codes) == ([(4000, 4000, 4010)], [])


@pytest.mark.parametrize(
    "text", ["Höhe über Null", "20 °C", "µm", "Marégraphe été", "±0,5 – “ok”", "Größe", "São João"]
)
def test_western_text_is_not_mistaken_for_gbk(text):
    assert decode_text(Source("t", text.encode("cp1252"))) == text


@pytest.mark.parametrize("text", ["示值", "point（mm）", "4:09′15″", "A站 time", "４０１０"])
def test_a_few_gbk_characters_are_enough(text):
    assert decode_text(Source("t", text.encode("gbk"))) == text


def test_a_stated_encoding_is_used_and_checked():
    assert decode_text(Source("t", "備註".encode("big5")), "big5") == "備註"
    with pytest.raises(TidecalError, match="line 2: this is not valid utf-8"):
        decode_text(Source("t", b"a\n\xff"), "utf-8")
    for name in ("klingon", "zlib", "a\0"):
        with pytest.raises(TidecalError, match="--encoding"):
            decode_text(Source("t", b"a"), name)


@pytest.mark.parametrize(
    "text",
    [
        "point (mm);reference (mm);indication (mm)\r\n4000;4000,5;4010,25\r\n",
        "point (mm)\treference (mm)\tindication (mm)\r4000\t4000,5\t4010,25\r",
        "sep=;\npoint, mm;reference, mm;indication, mm\n4.000;4.000,5;4.010,25",
        "point/mm;reference/mm;indication/mm\n4 000;4\u00a0000,5;4'010.25",
        HEADER + '"4,000","4,000.5","4,010.25"',
        HEADER + '4000, "4000,5", "4010,25"',
        HEADER + "４０００,４０００．５,＋４０１０.２５",
        HEADER + "4e3,4.0005E+03,4010.25 mm",
        HEADER + "4 m,400.05cm,'4010.25",
        "校准点/mm，标准值/mm，示值/mm\n4000，4000.5，4010.25",
        "Gauge 7, pier\nDate:,2024-05-01\n\n,,\n" + HEADER + "\n  \n4000,4000.5,4010.25\n,,\n",
        "POINT [M],Reference (Mm),INDICATION/CM\n4,4000.5,401.025",
        "point_m,reference in mm,Gauge reading mm\n4,4000.5,4010.25",
        "检定点【米】,标 准 值（毫米）,验潮仪示值（ｍｍ）\n4,4000.5,4010.25",
        "point,reference,indication\nm,(mm),[cm]\n4,4000.5,401.025",
        "单位：m\n校准点,标准值,示值\n4,4.0005,4.01025",
        "校准点,标准值,示值\nPoint,Reference,Indication\n(m),(mm),(mm)\n4,4000.5,4010.25",
    ],
)
def test_untidy_text_gives_the_clean_numbers(read, text):
    table = read(text)
    assert (table.numbers, table.codes) == ([(4000, 4000.5, 4010.25)], [])


def test_binary_noise_is_removed_and_real_digits_are_kept(read):
    (row,) = read(HEADER + "-,-,-\n1,8000.700000000001,8000.123456789012").rows
    assert list(map(str, row.values.values())) == ["8000.7", "8000.123456789012"]


def test_conversion_is_exact(read):
    (row,) = read("point (m),indication (m)\n4.35,4.3507").rows
    assert (str(row.point), str(row.values["indication"])) == ("4350", "4350.7")


@pytest.mark.parametrize(
    "text",
    [
        HEADER + '4000,4000,"4,010"',
        HEADER.replace(",", ";") + "4000;4000;4.010",
        HEADER.replace(",", "\t") + "4000\t4000\t4,010",
    ],
)
def test_a_mark_that_could_be_either_is_asked_about(read, text):
    with pytest.raises(TidecalError, match=r'row 2, column "indication \(mm\)".*--decimal'):
        read(text)
    assert {read(text, decimal=mark).numbers[0][2] for mark in ".,"} == {4010, 4.01}


def test_three_decimals_need_no_question_in_metres(read):
    assert read("point (m);indication (m)\n4;4,010").numbers == [(4000, 4000, 4010)]


@pytest.mark.parametrize("cell", ["40l0", "NaN", "inf", "n/a", "#DIV/0!", "10²", "1e99", "4 kg"])
def test_a_bad_cell_is_named(read, cell):
    with pytest.raises(TidecalError, match=r't.csv, row 3, column "示值\(mm\)": ".*" is'):
        read(f"校准点(mm),示值(mm)\n4000,4010\n,{cell}")


def test_decimal_commas_in_a_comma_separated_file_are_refused(read):
    with pytest.raises(TidecalError, match="row 2: has more cells"):
        read(HEADER + "4000,4000,4010,5")


def test_an_open_quote_cannot_swallow_readings(read):
    text = 'point (mm),indication (mm),remarks\n4000,4010,"windy{}\n4000,4011,\n'
    with pytest.raises(TidecalError, match="row 2: a quotation mark is not closed"):
        read(text.format(""))
    assert len(read(text.format('\nand wet"')).rows) == 2


@given(
    st.decimals(-(10**7), 10**7, places=2),
    st.sampled_from([("", "."), (",", "."), (" ", ","), (".", ","), ("", ","), ("'", ".")]),
    st.sampled_from(",;\t"),
)
def test_any_number_survives_any_convention(read, number, marks, delimiter):
    typed = f"{number:,f}".translate({ord(","): marks[0], ord("."): marks[1]})
    (row,) = read(f'point (mm){delimiter}indication (mm)\n1{delimiter}"{typed}"').rows
    assert row.values["indication"] == number


@given(
    st.integers(0, 99),
    st.integers(0, 59),
    st.integers(0, 59),
    st.sampled_from(
        ["{}:{:02}:{:02}", "{}:{:02}'{:02}\"", "{}：{}′{}″", "{}时{}分{}秒", "{}h {}m {}s"]
    ),
)
def test_any_clock_time_survives_any_spelling(hours, minutes, seconds, form):
    expected = 3600 * hours + 60 * minutes + seconds
    assert parse_clock_time(form.format(hours, minutes, seconds)) == expected


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("9'15\"27", "555.27"),
        ("0:00:11,5", "11.5"),
        ("12:00:05 AM", "5"),
        ("1:00:00 pm", "46800"),
        ("下午 1:00:00", "46800"),
    ],
)
def test_stopwatch_and_twelve_hour_times(text, seconds):
    assert parse_clock_time(text) == Decimal(seconds)


@pytest.mark.parametrize(
    "text", ["4:09", "4:60:00", "4:09:60", "", "15", "13:00:00 pm", "-1:00:00"]
)
def test_a_doubtful_clock_time_is_refused(text):
    with pytest.raises(ValueError, match="4:09:15"):
        parse_clock_time(text)
