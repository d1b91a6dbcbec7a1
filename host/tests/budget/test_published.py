"""The seven procedures and the GUM's examples, against figures computed elsewhere."""

import pytest

from tidecal.procedures.describe import parameter_lines
from tidecal.procedures.load import builtin_names, load_procedure

SEVEN = [name for name in builtin_names() if name != "in-situ"]
RAIN = [f"rain-cylinder-QXYL-0{n}" for n in (5, 6, 7)]


def like(values, figures):
    """Whether each value rounds to its figure."""
    figures = figures.split()
    return [
        f"{v:.{len(f.partition('.')[2])}f}" for v, f in zip(values, figures, strict=True)
    ] == figures


def codes(budget):
    return [each.code for each in budget.warnings]


@pytest.mark.parametrize(
    ("name", "figures", "reported"),
    [
        ("radar-level", "10.0000 0.4714 0.9497 1.899", ("10", "2")),
        ("clock-24h", "0.6000 0.6992 0.7565 1.513", ("0.6", "1.6")),
        ("wave-period", "0.0360 0.08099 0.14104 0.2821", ("0.04", "0.28")),
        ("wave-height", "-0.0100 0.03162 0.03237 0.06475", ("0.0", "0.1")),
        ("wave-frequency", "0.000300 0.000483 0.000483 0.000966", ("0.000", "0.001")),
    ],
)
def test_single_point_examples(published, name, figures, reported):
    (result,) = published(name).points
    assert like([result.error, result.s, result.u_c, result.U], figures)
    assert (result.reported.error, result.reported.U) == reported
    assert (result.n, result.k, result.verdict) == (10, 2, None)


def test_radar_lists_what_it_leaves_out(published):
    budget = published("radar-level")
    lines = {each.name: each for each in budget.points[0].components}
    unused = {name for name, each in lines.items() if not each.used}
    assert unused == {"resolution", "camera", "thermal_expansion"}
    assert like([(lines["invar_scale"].u ** 2 + lines["parallax"].u ** 2) ** 0.5], "0.447")
    assert (lines["tilt"].c, lines["parallax"].c) == (1, -1)
    assert sum(each.share for each in lines.values()) == pytest.approx(1)
    assert like([budget.points[0].dof], "148.2")
    assert budget.warnings == ()


def test_radar_with_the_s_of_the_published_summary(published):
    (result,) = published("radar-level", repeatability_s="0.67 mm", repeatability_dof="9").points
    assert like([result.u_c, result.s], "1.06 0.4714")
    assert result.reported.U == "3"


def test_clock_names_the_row_whose_stated_error_is_wrong(published):
    (warning,) = published("clock-24h").warnings
    assert warning.code == "stated-error"
    assert "row 6 (reading 5)" in warning.text.en
    assert "given as 1 s, but the readings give -1 s" in warning.text.en


def test_frequency_is_also_relative(published):
    (result,) = published("wave-frequency").points
    assert (result.reported.relative_error, result.reported.relative_U) == ("0.30", "0.96")
    assert result.relative_error == pytest.approx(0.0003 / 0.101)


def test_level_standard(published):
    budget = published("level-standard")
    points = budget.points
    assert " ".join(p.reported.error for p in points) == "0.0 -0.1 0.1 0.1 0.5 0.4 0.7 0.7 0.7 0.7"
    assert " ".join(p.reported.U for p in points) == "0.2 0.2 0.2 0.2 0.3 0.3 0.3 0.3 0.4 0.4"
    u_c = "0.0828 0.0914 0.1023 0.1147 0.1283 0.1427 0.1577 0.1731 0.1888 0.2048"
    assert like([p.u_c for p in points], u_c)
    s = "0.032 0.042 0.000 0.000 0.047 0.067 0.053 0.067 0.048 0.063"
    assert like([p.s for p in points], s)
    assert {(round(p.components[0].u, 5), p.components[0].dof) for p in points} == {(0.04819, 90)}
    assert codes(budget) == ["rounded-down"]
    assert "at 4000, 8000 mm: by as much as 13 %" in budget.warnings[0].text.en


@pytest.mark.parametrize(
    ("name", "U"),
    [
        (RAIN[0], "0.0129 0.0170 0.0129 0.0130 0.0176 0.0194"),
        (RAIN[1], "0.0170 0.0170 0.0129 0.0171 0.0176 0.0194"),
        (RAIN[2], "0.0170 0.0170 0.0170 0.0171 0.0176 0.0194"),
    ],
)
def test_rain_cylinders(published, name, U):
    budget = published(name)
    assert like([p.U for p in budget.points], U)
    assert {p.verdict for p in budget.points} == {budget.verdict} == {"pass"}
    assert codes(budget) == ["low-dof"]
    assert "covers only 86." in budget.warnings[0].text.en


def test_rain_errors_are_against_the_poured_volume(published):
    errors = [p.error for p in published(RAIN[0]).points]
    assert like(errors, "0.0201 0.0149 0.0199 0.0197 0.0147 0.0247")


def test_fourteen_rain_points_need_the_guard_band(published):
    assert sum(p.U > 0.05 / 3 for name in RAIN for p in published(name).points) == 14


def test_gum_h1_end_gauge(gum):
    result = gum("h1-end-gauge")
    assert (result.reported.error, result.reported.U, result.reported.k) == (
        "50000838",
        "93",
        "2.92",
    )
    assert like([result.u_c, result.dof], "32 16.7")
    contributions = [each.contribution for each in result.components]
    assert like(contributions, "5.8 25 3.9 6.7 0 0 0 2.9 16.6")


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("resistance", "127.732 0.071", "127.732 0.071"),
        # The first approach gives u = 0.29558, which the GUM prints as 0.295.
        ("reactance", "219.847 0.296", "219.847 0.295"),
        ("impedance", "254.260 0.236", "254.260 0.236"),
    ],
)
def test_gum_h2_by_both_approaches(gum, name, first, second):
    by_columns, by_rows = gum(f"h2-{name}"), gum(f"h2-{name}", repeatability="bessel")
    assert like([by_columns.error, by_columns.u_c], first)
    assert like([by_rows.error, by_rows.u_c], second)
    assert by_columns.dof == by_rows.dof == pytest.approx(4)
    assert like([r for _, _, r in by_columns.correlations], "-0.36 0.86 -0.65")
    assert like([each.u for each in by_columns.components], "0.0032 0.0095 0.00075")


@pytest.mark.parametrize("name", SEVEN)
def test_procedure_is_bilingual_and_plans_its_own_example(published, name):
    procedure = load_procedure(name)
    budget = published(RAIN[0] if name == "rain-cylinder" else name)
    texts = [procedure.title, procedure.method, procedure.measurand]
    texts += [each.title for each in (*procedure.columns.values(), *budget.points[0].components)]
    texts += [meaning for _, _, meaning in parameter_lines(procedure)]
    assert all(each.en and not each.zh.isascii() for each in texts)
    assert [p.point for p in budget.points] == [float(p) for p in procedure.acquisition.points]
    assert {p.n for p in budget.points} == {procedure.acquisition.readings}


@pytest.mark.parametrize("name", SEVEN)
def test_giving_every_default_back_changes_nothing(published, name):
    defaults = {key: default for key, default, _ in parameter_lines(load_procedure(name))}
    example = RAIN[0] if name == "rain-cylinder" else name
    assert published(example, **defaults) == published(example)


def test_examples_are_the_reference_readings(examples, shared):
    for path in (shared / "data" / "worked-examples").glob("*.csv"):
        assert (examples / path.name).read_text("utf-8") == path.read_text("utf-8")
