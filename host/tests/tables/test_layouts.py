"""The shapes that people give a table of readings."""

import csv
from decimal import Decimal
from importlib.resources import files

import pytest

from tidecal.messages import TidecalError

HEADER = "point (mm),reference (mm),indication (mm)\n"
FOUR = [(1000, 1000, 1001), (1000, 1000, 1002), (2000, 2000, 2003), (2000, 2000, 2004)]
EXAMPLES = files("tidecal.procedures") / "examples"


def example(name):
    return (EXAMPLES / f"{name}.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["radar-level", "level-standard", "wave-height", "wave-frequency"])
def test_the_published_readings_are_read_digit_for_digit(read, name):
    table = read(example(name), name)
    found = [
        [str(r.point), *(str(r.values[n]) for n in ("reference", "indication"))] for r in table.rows
    ]
    assert (found, table.codes) == (list(csv.reader(example(name).splitlines()))[1:], [])


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "1000,1000,1001\n,1000,1002\n2000,2000,2003\n,2000,2004",
        HEADER + "1000,1000,1001\n,,1002\n2000,2000,2003\n,,2004",
        HEADER + "1000,1000,1001\n同上,〃,1002\n2000,2000,2003\n2000,同上,2004",
        HEADER + "1000,1000,1001\n1000,1000,1002\n" + HEADER + "2000,2000,2003\n2000,2000,2004",
        HEADER + "1000,1000,1001\n,,1002\nMean,,1001.5\ns,,0.7\n2000,2000,2003\n,,2004\n"
        "平均值,,2003.5\nTotal,3000,6010\nChecked by:,A. N. Other,\nTemperature,20.5,",
        "No.,point (mm),indication (mm),备注\n1,1000,1001,calm\n2,1000,1002,near the limit\n"
        "mean,1000,1001.5,\n3,2000,2003,\n4,2000,2004,",
        "reading,point (mm),indication (mm)\n1,1000,1001\n2,1000,1002\n3,2000,2003\n4,2000,2004",
        "point (mm),reading 1 (mm),reading 2 (mm),mean (mm),s,error (mm)\n"
        "1000,1001,1002,1001.5,0.7,1.5\n2000,2003,2004,2003.5,0.7,3.5",
        "校准点/m,示值1/mm,示值2/mm,示值3/mm,示值平均值/mm\n1,1001,1002,,1001.5\n2,2003,/,2004,2003.5",
        "校准点/m,仪器编号,示值1/mm,2\n1,A7,1001,1002\n2,A7,2003,2004",
        "单位：mm\n校准点,第十次,第十一次\n1000,1001,1002\n2000,2003,2004",
        "Unit: mm\npoint,1,2\n1000,1001,1002\n2000,2003,2004",
        "单位：mm\n校准点,第一次,第二次\n1000,1001,1002\n2000,2003,2004",
        "point (mm),indication (mm),indication (mm)\n1000,1001,1002\n2000,2003,2004",
        "校准点/m,标准值/mm,示值/mm,,,示值误差/mm\n,,1,2,平均值,\n"
        "1,1000,1001,1002,1001.5,1.5\n2,2000,2003,2004,2003.5,3.5",
        "point (m),indication (mm),,mean\n,run 1,run 2,\n1,1001,1002,1001.5\n2,2003,2004,2003.5",
        "point (m),Reference (mm),,Gauge (mm),\n,Reading 1,Reading 2,Reading 1,Reading 2\n"
        "1,1000,1000,1001,1002\n2,2000,2000,2003,2004",
        "point/m,ref/mm,gauge/mm,ref/mm,gauge/mm\n1,1000,1001,1000,1002\n2,2000,2003,2000,2004",
        "Title\n校准点/m,1,2\n示值1/mm,1001,2003\n示值2/mm,1002,2004\n平均值,1001.5,2003.5",
    ],
)
def test_each_layout_gives_the_same_four_readings(read, text):
    table = read(text)
    assert (table.numbers, table.codes) == (FOUR, [])
    assert table.each("number") == [1, 2, 3, 4]
    assert table.each("stated_error") == [None] * 4


def test_the_radar_table_as_published(read):
    table = read(
        "表 1 雷达验潮仪重复性测量数据\n\n标准值 (mm)\t验潮仪示值 (mm)\t\t\t\t\n"
        "4000\t4010\t4010\t4011\t4010\t4010\n\t4009\t4010\t4010\t4010\t4010\n"
    )
    assert (table.each("values"), table.codes) == (read(example("radar-level")).each("values"), [])
    assert table.rows[5].origin == 'row 5, column B ("验潮仪示值 (mm)")'


def test_the_level_standard_table_as_published(read):
    text = "校准点/m\t水位标准装置/mm\t标准钢卷尺/mm\t示值误差/mm\n2\t1999.9\t2000\t-0.1"
    table = read(text, "level-standard")
    assert (table.numbers, table.codes) == ([(2000, 2000, 1999.9)], [])
    assert table.each("stated_error") == [Decimal("-0.1")]


RAIN = (
    "检定点（mm),0.1,0.5\n标准玻璃量器容积（mL）,3.14,3.14+12.57\n"
    "QXYL-05示值（mm),0.12,0.52\n,0.12,0.51\n"
)


def test_the_rain_table_as_published_has_its_points_across(read):
    rows = read(RAIN, "rain-cylinder").rows
    clean = read(example("rain-cylinder-QXYL-05"), "rain-cylinder").rows[:4]
    assert [(r.point, r.values) for r in rows] == [(r.point, r.values) for r in clean]
    with pytest.raises(TidecalError, match=r"row 4 \(.*\), column C: .0.5l. is not a number"):
        read(RAIN.replace("0.51", "0.5l"), "rain-cylinder")


@pytest.mark.parametrize(
    "header",
    [
        "示值 A/mm,示值 B/mm",
        "QXYL-05示值/mm,QXYL-06示值/mm",
        "gauge 1 (mm),gauge 2 (mm)",
        "reading 1 (mm),reading 1 (mm)",
    ],
)
def test_two_instruments_are_never_pooled(read, header):
    with pytest.raises(TidecalError, match="names the same quantity"):
        read(f"point (mm),{header}\n1000,1001,1002")


@pytest.mark.parametrize(
    "second",
    ["point,mean,s\n1000,1001.5,0.7", "平均值\n1000,1000,1001.5", f"Gauge B\n{HEADER}1,1,1"],
)
def test_a_second_table_on_the_sheet_is_not_taken_for_more_readings(read, second):
    with pytest.raises(TidecalError, match="row 5: seems to begin a second table"):
        read(HEADER + "1000,1000,1001\n1000,1000,1002\n\n" + second)


@pytest.mark.parametrize("title", ["Record", "Uncertainty", "Date", "Reference"])
def test_a_title_is_not_part_of_the_first_header(read, title):
    table = read(f"{title}\nindication (mm),reference (mm),point (mm)\n1001,999,1000")
    assert (table.numbers, table.codes) == ([(1000, 999, 1001)], [])


def test_two_instruments_in_rows_are_never_pooled(read):
    with pytest.raises(TidecalError, match='row 3, column "gauge": "B" is a second instrument'):
        read("point (mm),indication (mm),gauge\n1000,1001,A\n1000,1020,B")


def test_words_in_the_last_reading_are_not_a_footnote(read):
    with pytest.raises(TidecalError, match=r'row 3.*"lost" is not a number'):
        read("indication (mm),point (mm)\n1001,1000\nlost,1000")


def test_details_above_the_table_are_not_its_header(read):
    details = "Gauge XY-3,Standard tape 20\nSite,Pier\n"
    assert read(details + HEADER + "1000,999,1001").numbers == [(1000, 999, 1001)]


def test_two_instruments_in_column_groups_are_never_pooled(read):
    with pytest.raises(TidecalError, match="names the same quantity"):
        read(",North,South\npoint (mm),indication (mm),indication (mm)\n1000,1001,1002")


@pytest.mark.parametrize(
    "text",
    [
        "标准 24 h 计时示值\t被检仪器 24 h 计时示值\t示值误差/s\n"
        "00:00'11\"~4:09'15\"=24:09'04\"\t08:50:20~08:59:25=24:09:05\t1",
        "Reference Start,Reference Stop,Indication Start,Indication Stop,Error (s)\n"
        "0:00'11\",4:09'15\",08:50:20,2024-05-02 08:59:25,+1",
        "标准,,被检仪器,,误差/s\n开始,结束,开始,结束,\n0:00:11,4:09:15,8:50:20,8:59:25,1",
        "reference_start/s,reference_stop/s,indication_start/s,indication_stop/s,error/s\n"
        "11,14955,31820,32365,1",
    ],
)
def test_clock_runs(read, text):
    (row,) = read(text, "clock-24h").rows
    assert row.values == {
        "reference_start": 11,
        "reference_stop": 4 * 3600 + 9 * 60 + 15,
        "indication_start": 8 * 3600 + 50 * 60 + 20,
        "indication_stop": 8 * 3600 + 59 * 60 + 25,
    }
    assert row.stated_error == 1


def test_a_time_saved_as_a_fraction_of_a_day_is_not_taken_for_seconds(read):
    with pytest.raises(TidecalError, match=r"row 2.*fraction of a day"):
        read(example("clock-24h").replace("08:50:20", "0.36829"), "clock-24h")


@pytest.mark.parametrize(
    "text",
    [
        "point (mm),direction,indication (mm)\n1000,up,1001\n,,1002\n,Falling,1003\n,↓,1004",
        "校准点/mm,行程,示值1/mm,示值2/mm\n1000,正行程,1001,1002\n,反行程,1003,1004",
        "校准点/mm,上行/mm,,下行/mm,,回程误差\n,1,2,1,2,\n1000,1001,1002,1003,1004,2",
        "校准点/mm,示值/mm,,,\n,正行程,,反行程,\n,1,2,1,2\n1000,1001,1002,1003,1004",
        "point (mm),gauge (rising) (mm),gauge (falling) (mm)\n1000,1001,\n,1002,1003\n,,1004",
        "Rising\npoint (mm),indication (mm)\n1000,1001\n,1002\nFalling\n1000,1003\n,1004",
    ],
)
def test_directions(read, text):
    table = read(text)
    assert [indication for _, _, indication in table.numbers] == [1001, 1002, 1003, 1004]
    assert (table.each("direction"), table.codes) == (["rising"] * 2 + ["falling"] * 2, [])


def test_each_stage_has_its_own_reference_and_error(read):
    table = read(
        "单位：mm\n,调整前,,,调整后,,\n校准点,标准值,示值,误差,标准值,示值,误差\n"
        "1000,999,1009,10,1001,1002,1"
    )
    assert table.numbers == [(1000, 999, 1009), (1000, 1001, 1002)]
    assert table.each("stage") == ["as-found", "as-left"]
    assert table.each("stated_error") == [10, 1]


def test_an_unknown_direction_is_refused(read):
    with pytest.raises(TidecalError, match='row 2, column "direction": "slack" is not rising'):
        read("point (mm),direction,indication (mm)\n1000,slack,1001")


def test_a_struck_reading_keeps_its_number_and_its_reason(read):
    text = "point (mm),indication (mm),struck\n1000,1001,no\n1000,1090,{}\n1000,1002,"
    assert read(text.format("boat wake")).each("struck") == [None, "boat wake", None]
    with pytest.raises(TidecalError, match=r"row 3.*without a reason"):
        read(text.format("yes"))
    table = read("校准点/mm,示值/mm,是否剔除,原因\n1000,1001,否,\n1000,1090,是,船行波")
    assert table.each("struck") == [None, "船行波"]


def test_a_forgotten_reference_is_not_filled_in(read):
    with pytest.raises(TidecalError, match=r'row 3, column "reference \(mm\)": is empty'):
        read(HEADER + "1000,1000.1,1001\n1000,,1002\n1000,1000.3,1002")
    with pytest.raises(TidecalError, match=r'row 3, column "reference \(mm\)": is empty'):
        read(HEADER + "1000,1000,1001\n2000,,2002\n,,2002")


@pytest.mark.parametrize(
    ("text", "code", "where"),
    [
        ("point (mm),indication (mm),voltage\n1000,1001,12", "column-ignored", '"voltage"'),
        ("point (mm),indication (mm),\n1000,1001,1", "column-ignored", "column C"),
        ("point (mm),indication (mm),reading drift\n1000,1001,9", "column-ignored", "drift"),
        ("point (mm),XY-3 reading (mm)\n1000,1001", "column-assumed", "XY-3"),
        (HEADER + "1000,1000,\n1000,1000,1001", "row-ignored", "row 2"),
        (HEADER + "1000,1000,1001\nDate:,,2024-05-01", "row-ignored", "Date:"),
        ("point (mm),indication (mm),pass\n1000,1001,yes", "column-ignored", '"pass"'),
        (HEADER[:-1] + ",standard\n1000,1000,1001,JJG 587", "column-ignored", "standard"),
        (HEADER + "after lunch\n1000,1000,1001", "row-ignored", "after lunch"),
        ("point (mm),indication (mm),note\n1000,1001,\n1000,1001,mean", "row-ignored", "row 3"),
        ("point,indication\n1000,1001", "unit-assumed", "so mm was taken"),
    ],
)
def test_nothing_is_left_out_or_assumed_in_silence(read, text, code, where):
    table = read(text)
    assert (table.numbers, table.codes) == ([(1000, 1000, 1001)], [code])
    assert where in table.warnings


def test_the_unit_option_serves_only_columns_without_one(read):
    assert read("point (mm),indication\n1000,1.001", unit="m").numbers == [(1000, 1000, 1001)]


@pytest.mark.parametrize("cell", ["4.01", "4010000"])
def test_a_factor_of_1000_gets_a_warning_about_units(read, cell):
    table = read(HEADER + f"4000,4000,4010\n4000,4000,{cell}\n0,0,2")
    assert table.codes == ["unit-suspect"]
    assert 'row 3, column "indication (mm)"' in table.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        (HEADER, "no readings"),
        ("point (mm),reference (mm)\n1,2", r'row 1: the header lacks "indication \(mm\)"'),
        ("point (mm),mean reading (mm)\n1,2", "the header lacks"),
        ("4000,4000,4010", "no row is a header"),
        ("point (mm),indication (Hz)\n1,2", '"Hz" cannot be converted to mm'),
        ("point (mm),indication (furlongz)\n1,2", "furlongz"),
    ],
)
def test_what_is_missing_is_named(read, text, message):
    with pytest.raises(TidecalError, match=message):
        read(text)
