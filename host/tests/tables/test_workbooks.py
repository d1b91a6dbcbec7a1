"""What only an xlsx file can hold."""

import re
from datetime import datetime, time, timedelta
from decimal import Decimal

import pytest
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tidecal.messages import TidecalError

HEADER = ["point (mm)", "reference (mm)", "indication (mm)"]
ROWS = [HEADER, [4000, 4000, 4010.1], [4000, 4000, 4011]]
CLOCK = ["reference start", "reference stop", "indication start", "indication stop"]


def styled(reference, **style):
    def edit(sheet):
        for name, value in style.items():
            setattr(sheet[reference], name, value)

    return edit


def test_floats_become_the_decimals_that_were_typed(read, xlsx):
    (row,) = read(xlsx([HEADER, [0.1 + 0.2, "0.3", 0.31]])).rows
    assert row.point == row.values["reference"] == Decimal("0.3")
    assert row.values["indication"] == Decimal("0.31")


def test_merged_cells_and_a_table_away_from_the_corner(read, xlsx):
    def merge(sheet):
        for cells in ("B1:E1", "D3:E3", "B4:B6", "C4:C5"):
            sheet.merge_cells(cells)

    rows = [
        ["", "Record"],
        [],
        ["", *HEADER],
        ["", 10, 11, 12, 13],
        ["", "", "", 14],
        ["", "", 9, 1],
    ]
    table = read(xlsx(rows, merge))
    assert table.numbers == [(10, 11, 12), (10, 11, 13), (10, 11, 14), (10, 9, 1)]
    assert table.codes == []


def test_excel_times_of_every_kind(read, xlsx):
    cells = [
        time(0, 0, 11, 250000),
        timedelta(hours=24, seconds=5),
        datetime(2024, 5, 1, 8, 50, 20),
    ]
    # 32 is 时分秒 in Chinese Excel, and has no format code in the file.
    (row,) = read(xlsx([CLOCK, [*cells, time(8, 59, 25)]]), "clock-24h").rows
    assert list(row.values.values()) == [Decimal("11.25"), 86405, 31820, 32365]


def test_a_time_format_built_into_chinese_excel(read, xlsx, rewrite):
    data = xlsx([CLOCK, [time(0, 0, 11)] * 4])
    data = rewrite(
        data, lambda xml: xml.replace(b'numFmtId="21"', b'numFmtId="33"'), "xl/styles.xml"
    )
    assert set(read(data, "clock-24h").rows[0].values.values()) == {11}


def test_both_date_systems_give_the_same_time(record, xlsx):
    rows = [["time (UTC)", "radar (m)"], [datetime(2022, 2, 5, 0, 1), 1.234]]
    for edit in (lambda sheet: None, lambda s: setattr(s.parent, "epoch", CALENDAR_MAC_1904)):
        radar = record(xlsx(rows, edit)).series["radar"]
        assert (list(radar.time_s), list(radar.level_mm)) == ([1644019260], [1234])


@pytest.mark.parametrize(
    ("style", "cause"),
    [
        ({"value": "=B3+11"}, "the formula has no stored result"),
        ({"value": "#REF!"}, "is a spreadsheet's error"),
        ({"value": True}, '"TRUE" is not a number'),
        ({"number_format": "0.0%"}, "formatted as a percentage"),
        ({"number_format": "d-mmm"}, "formatted as a date"),
        ({"font": Font(strike=True)}, "struck out without a reason"),
    ],
)
def test_a_cell_without_a_usable_number_is_named(read, xlsx, style, cause):
    with pytest.raises(TidecalError, match=rf'row 3, column "indication \(mm\)": .*{cause}'):
        read(xlsx(ROWS, styled("C3", **style)))


@pytest.mark.parametrize("code", ['0.0" mm"', r"0\m\m", "[Red]0.0", "0.00E+00", "G/通用格式"])
def test_a_number_format_with_letters_is_not_a_date(read, xlsx, code):
    assert read(xlsx(ROWS, styled("C3", number_format=code))).numbers[1][2] == 4011


def test_a_formula_gives_its_stored_result(read, xlsx, rewrite):
    data = xlsx(ROWS, styled("C3", value="=B3+12"))
    data = rewrite(data, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>4012</v>", xml))
    assert read(data).numbers[1][2] == 4012


def test_inline_rich_text_and_prefixed_tags(read, xlsx, rewrite):
    def change(xml):
        runs = b"<r><t>indic</t></r><r><t>ation (m)</t></r><rPh><t>x</t></rPh>"
        xml = re.sub(rb'<c r="C1".*?</c>', b'<c t="inlineStr"><is>' + runs + b"</is></c>", xml)
        return re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")

    assert read(rewrite(xlsx([HEADER, [4000, 4000, 4.01]]), change)).numbers == [(4000, 4000, 4010)]


def test_hidden_readings_are_used_and_reported(read, xlsx):
    table = read(xlsx(ROWS, lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True)))
    assert (len(table.rows), table.codes) == (2, ["hidden-readings"])
    assert "row 3" in table.warnings


def test_the_sheet_with_the_table_is_found_and_two_are_asked_about(read, xlsx):
    def notes(sheet):
        sheet.parent.create_sheet("Notes", 0).append(["Readings are on the next sheet"])

    def second(sheet):
        sheet.parent.copy_worksheet(sheet).title = "Second"
        sheet.parent["Second"]["C2"] = 4020

    assert len(read(xlsx(ROWS, notes)).rows) == 2
    with pytest.raises(TidecalError, match=r'"Sheet", "Second" each hold a table.*--sheet'):
        read(xlsx(ROWS, second))
    assert read(xlsx(ROWS, second), sheet="second").numbers[0][2] == 4020
    with pytest.raises(TidecalError, match='no sheet "Third"'):
        read(xlsx(ROWS, second), sheet="Third")


def test_the_readings_of_a_certificates_record_read_back(read, xlsx):
    def results(sheet):
        sheet.parent.create_sheet("结果 Results", 0).append(HEADER)

    header = ["序号 No.", "出处 Found at", "时间（UTC） Time (UTC)", "阶段 Stage"]
    header += ["校准点（mm） Point (mm)", "行程 Direction", "标准值（mm） Reference (mm)"]
    header += ["示值（mm） Indication (mm)", "划去原因 Struck out because"]
    row = [
        1,
        "record 7",
        datetime(2024, 5, 1),
        "调整后 As left",
        10,
        "反行程 Falling",
        11,
        12,
        "wake",
    ]
    table = read(xlsx([["DRAFT"], header, row], results))
    assert (table.numbers, table.codes) == ([(10, 11, 12)], [])
    (reading,) = table.rows
    assert (reading.stage, reading.direction, reading.struck) == ("as-left", "falling", "wake")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(504), r"old \.xls workbook"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"<html><table></table></html>", "web page"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x01\x02", "not a text file|not valid"),
    ],
)
def test_other_kinds_of_file_are_named(read, data, cause):
    with pytest.raises(TidecalError, match=cause):
        read(data)
