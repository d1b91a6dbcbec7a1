import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tidecal.files import Source
from tidecal.job.load import parse_job
from tidecal.messages import TidecalError
from tidecal.procedures.load import load_procedure, parse_procedure
from tidecal.tomlfile import toml_text

HEAD = 'format = 1\nprocedure = "radar-level"\n'
JOB = HEAD + '[instrument]\nname = "雷达验潮仪 “甲”"\n'


def refusal(text):
    with pytest.raises(TidecalError) as caught:
        parse_job("job.toml", text)
    assert str(caught.value).startswith("job.toml: ")
    assert not caught.value.text.zh.isascii()
    return str(caught.value)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "gbk"]
)
def test_whatever_notepad_saves_is_read(encoding, newline):
    text = toml_text(Source("job.toml", JOB.replace("\n", newline).encode(encoding)))
    assert parse_job("job.toml", text).instrument.name == "雷达验潮仪 “甲”"


@pytest.mark.parametrize(
    "data",
    [
        'name = "Müller 20 °C"'.encode("cp1252"),
        'name = "Мурманск"'.encode("cp1251"),
        'name = "ПОРТ РИГА"'.encode("cp1251"),
        'name = "국립해양조사원"'.encode("cp949"),
        'name = "交通部中央氣象署"'.encode("big5"),
        'name = "海上保安庁"'.encode("cp932"),
        b"PK\3\4\0\0\0\0\xff",
    ],
)
def test_other_bytes_are_refused_rather_than_misread(data):
    with pytest.raises(TidecalError, match="save it with the encoding UTF-8"):
        toml_text(Source("job.toml", data))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('[instrument]\nmodle = "A"', 'instrument.modle: unknown key. Did you mean "model"?'),
        ("[instrumnet]", 'Did you mean "instrument"?'),
        ('[instrument]\nSerial = "A"', 'Did you mean "serial"?'),
        ('maker = "A"', "It belongs under [instrument]."),
        ('[people]\nmpe = "1 mm"', "It belongs under [parameters]."),
        ('[people]\nprocedure = "x"', "It belongs at the top"),
        ("[instrument]\nserial = 12", 'instrument.serial: is 12, but must be text. Put it in "q'),
        ('[calibration]\nstage = "asleft"', 'Did you mean "as-left"?'),
        ("[ambient]\nhumidity_percent = 120", "must be at most 100"),
        ("[ambient]\ntemperature_c = nan", "ambient.temperature_c"),
        ("[standards]", "[[two]]"),
        ('[[standards]]\n[[standards]]\nexpires = "soon"', "standards[2].expires"),
        ("[parameters]\nmpe = “1 mm”", "line 4 (mpe = “1 mm”): “ is a curly or full-width quote"),
        ('[parameters]\nmpe = "1 mm”', "” is a curly"),
        ("[parameters]\nmpe = ＂1 mm＂", "full-width quote"),
        ('[parameters]\nmpe ＝ "1 mm"', "type = instead"),
        ("【parameters】", "type [ instead"),
        ('[parameters]\nmpe =\u3000"1 mm"', "U+3000"),
        ("[parameters]\nmpe = 1 mm # limit", 'text needs quotes: mpe = "1 mm"'),
        ('[parameters]\nmpe = "1 mm', "a quote is missing"),
        ("[ambient]\ntemperature_c = 20,5", "decimal point"),
        ("[calibration]\ndate = 2025/3/9", "like 2025-03-09"),
        ('[calibration]\nplace = "C:\\Users\\x"', "backslash"),
        ("[people]\n[people]", "line 4 ([people]): this key or table is given twice"),
        ("a = " + "[" * 10**5, "nested more deeply"),
        ("a." * 10**5 + "a = 1", "nested more deeply"),
        ("a = " + "9" * 5000, "too long"),
        ("#" * 300_000, "larger than the limit"),
    ],
    ids=lambda each: ascii(each[:25]),
)
def test_mistake_names_the_key_and_the_fix(lines, message):
    assert message in refusal(HEAD + lines)


def test_brackets_and_dots_in_text_are_not_nesting():
    text = "[{." * 50
    job = parse_job("job.toml", f'{HEAD}# {text}\n[calibration]\nremarks = """\n{text}"""')
    assert job.calibration.remarks == text


def test_all_mistakes_at_once_and_a_misspelling_counts_once():
    lines = refusal('procedur = "x"\n[instrument]\nserial = 1').splitlines()
    assert lines[0] == "job.toml: 3 mistakes"
    assert {line.split(":")[0].strip() for line in lines[1:]} == {
        "format",
        "procedur",
        "instrument.serial",
    }
    assert "2 mistakes" in refusal('format = 1\nprocedure = “x”\n# “fine”\na ＝ "“fine”"')


def test_newer_format_is_refused_before_its_new_keys():
    message = refusal('format = 2\nprocedure = "x"\nnovelty = 1')
    assert (
        message
        == "job.toml: format 2 is newer than this tidecal reads (format 1). Upgrade tidecal."
    )


def test_number_in_quotes_is_told_to_lose_them():
    assert "Write 1 without quotes" in refusal(HEAD.replace("1", '"1"'))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"radar-level"', '"radar level"', "name: give up to 64 letters, digits and hyphens"),
        ('unit = "mm"', 'unit = "MM"', '"MM" is not a unit'),
        ('model = "', 'model = "E = ', "only the right-hand side"),
        ('"1.20 mm"', '"1 mm + 2 hPa"', "a quantity in m and a quantity in Pa"),
    ],
)
def test_mistake_in_a_procedure_is_put_in_plain_words(old, new, message):
    with pytest.raises(TidecalError, match=message):
        parse_procedure("own.toml", load_procedure("radar-level").text.replace(old, new, 1))


def test_unknown_key_in_a_title_is_an_error():
    text = load_procedure("radar-level").text.replace("zh =", "cn =", 1)
    with pytest.raises(TidecalError, match=r"own.toml: title.cn: unknown key. Choose from: en, zh"):
        parse_procedure("own.toml", text)


@given(st.data())
def test_damaged_procedure_loads_or_is_refused_clearly(data):
    text = load_procedure("rain-cylinder").text
    start = data.draw(st.integers(0, len(text)))
    end = start + data.draw(st.integers(0, 8))
    damaged = text[:start] + data.draw(st.text("\"'[]{}=.,\n\\#“ 01ae", max_size=3)) + text[end:]
    with contextlib.suppress(TidecalError):
        assert parse_procedure("own.toml", damaged).text == damaged
