import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tidecal.archive.store import Archive
from tidecal.controller.plan import make_setup
from tidecal.job.load import parse_job
from tidecal.job.template import job_template
from tidecal.messages import Text
from tidecal.procedures.load import builtin_names, load_procedure
from tidecal.web.console.fields import Field
from tidecal.web.console.job_form import JobForm

NEW = "/jobs/new?procedure=radar-level"
EXAMPLES = Path(__file__).parents[3] / "examples"


def stored(sha256):
    with Archive.open() as archive:
        return archive.job(sha256).job


@pytest.mark.parametrize("name", builtin_names())
def test_an_untouched_form_plans_the_run_that_a_new_job_file_does(visitor, name):
    procedure = load_procedure(name)
    from_file = parse_job("job", job_template(procedure))
    from_form = stored(visitor.submit(f"/jobs/new?procedure={name}").url.rpartition("/")[2])
    assert make_setup(from_form, procedure).plan == make_setup(from_file, procedure).plan


def test_fields_become_typed_keys_and_text_stays_text(visitor):
    hostile = '"]\n[parameters]\nk = "9" <script>&\\'
    job = stored(
        visitor.job(
            changes={
                "calibration.remarks": hostile,
                "calibration.deviations": "first\r\n\r\nsecond",
                "instrument.serial": "007",
                "ambient.temperature_c": "－１。５",
                "run.points": "1000，2500.5 4000",
                "run.passes": "rising, falling",
                "channels.reference.request": "\\x02GO \\r",
                "channels.indication.source": "operator",
            }
        )
    )
    assert (job.calibration.remarks, job.parameters) == (hostile, {})
    assert job.calibration.deviations == ("first", "second")
    assert (job.instrument.serial, job.ambient.temperature_c) == ("007", -1.5)
    assert (job.run.points, job.run.passes) == ((1000, 2500.5, 4000), ("rising", "falling"))
    assert job.channels["reference"].request == "\x02GO \r"
    assert tomllib.loads(job.text)["channels"]["indication"] == {"source": "operator"}


@pytest.mark.parametrize(
    ("name", "typed", "words"),
    [
        ("ambient.humidity_percent", "140", "“Relative humidity (%)”: is 140"),
        ("ambient.temperature_c", "20,5", "must be a number"),
        ("standards[1].expires", "soon", "“Valid until” (standard 1)"),
        ("parameters.mpe", "15", "it has no unit"),
        ("run.points", "1,000", "not 1,000"),
        ("run.interval", "1 mm", "“Time between readings”"),
        ("channels.indication.baud", "5", "“Baud rate” (indication)"),
    ],
)
def test_a_mistake_is_marked_and_all_that_was_typed_is_kept(visitor, details, name, typed, words):
    screen = visitor.submit(NEW, details | {name: typed})
    assert (screen.status, words in screen.text) == (422, True), screen.text
    assert [a["name"] for _, a in screen.tags if "aria-invalid" in a] == [name]
    assert screen.fields["instrument.serial"] == "RL-7"
    with Archive.open() as archive:
        assert archive.jobs() == []


def test_last_years_job_is_reused_with_the_standards_latest_certificate(visitor):
    visitor.job(changes={"parameters.mpe": "15 mm", "calibration.deviations": "Rain"})
    renewed = {"standards[1].certificate": "C-2", "standards[1].expires": "2025-12-31"}
    visitor.job(changes=renewed | {"instrument.serial": "Another"})
    fields = visitor.get(visitor.get("/jobs?serial=rl-7").link("/jobs/new?like")).fields
    kept = {"instrument.serial": "RL-7", "parameters.mpe": "15 mm", **renewed}
    assert {name: fields[name] for name in kept} == kept
    cleared = ("calibration.date", "calibration.deviations", "ambient.temperature_c")
    assert {fields[name] for name in (*cleared, "people.checked_by")} == {""}


def test_standards_are_added_from_the_labs_list_and_removed(visitor):
    visitor.job()
    screen = visitor.submit(NEW, {"use": "Invar scale S-1", "instrument.serial": "Kept"})
    assert screen.fields["standards[1].certificate"] == "C-1"
    screen = visitor.post(NEW, screen.fields | {"add": "standards"})
    screen = visitor.post(
        NEW, screen.fields | {"standards[2].name": "Tape", "remove": "standards[1]"}
    )
    job = stored(visitor.post(NEW, screen.fields).url.rpartition("/")[2])
    assert ([each.name for each in job.standards], job.instrument.serial) == (["Tape"], "Kept")


def test_a_laboratorys_own_procedure_gives_the_gums_result(visitor):
    procedure = ("own.toml", (EXAMPLES / "gum-h2-resistance.toml").read_bytes())
    saved = visitor.submit(visitor.post("/jobs", file=procedure).url)
    table = ("h2.csv", (EXAMPLES / "gum-h2.csv").read_bytes())
    result = visitor.post("/add", {"job": saved.url.rpartition("/")[2]}, file=table)
    # GUM H.2: R = 127.732 ohm, u_c = 0.071 ohm.
    assert "127.73" in result.text
    assert "uc = 0.071" in result.text


def test_a_request_cannot_name_a_procedure_file(visitor):
    screen = visitor.get(f"/jobs/new?procedure={EXAMPLES / 'gum-h2-resistance.toml'}")
    assert (screen.status, "from the list" in screen.text) == (422, True)


def test_revising_keeps_what_the_form_does_not_show():
    procedure = load_procedure("in-situ")
    document = tomllib.loads(job_template(procedure) + '[comparison.second_table]\nzone = "UTC"\n')
    form = JobForm(document, procedure, after_run=True)
    form.fill(form.texts() | {"ambient.other": "Calm"})
    revised = tomllib.loads(form.job_text())
    assert revised.pop("ambient") == {"other": "Calm"}
    assert revised == {key: value for key, value in document.items() if value != {}}


@given(st.text(min_size=1))
def test_a_request_to_an_instrument_survives_its_one_line_field(text):
    field = Field("request", Text(""), "exact")
    assert not {"\r", "\n"} & set(field.shown(text))
    assert field.read(field.shown(text)) == text


@given(st.lists(st.decimals(-(10**6), 10**6, places=3), min_size=1))
def test_a_list_of_numbers_keeps_every_digit(numbers):
    field = Field("points", Text(""), "list")
    assert field.read(field.shown(numbers)) == numbers
