"""Type B inputs, correlations and coverage, and the mistakes that a procedure's author makes."""

import math
import re

import pytest

from tidecal.messages import TidecalError
from tidecal.procedures.load import load_procedure, parse_procedure

TWO = """
[inputs]
a = {{ title = "A", of = "indication", distribution = "normal", u = "3 mm" }}
b = {{ title = "B", of = "reference", distribution = "normal", u = "4 mm" }}
[[correlations]]
between = ["a", "b"]
r = {r}
"""


def one(keys):
    return f'[parameters]\nfull_scale = {{ title = "Span", value = "10 m" }}\n[inputs.x]\ntitle = "X"\n{keys}'


@pytest.mark.parametrize(
    ("keys", "u"),
    [
        ('half_width = "6 mm"', [6 / 3**0.5] * 2),
        ('distribution = "triangular"\nhalf_width = "±0.6 cm"', [6 / 6**0.5] * 2),
        ('distribution = "arcsine"\nhalf_width = "6 mm"', [6 / 2**0.5] * 2),
        ('distribution = "normal"\nU = "6 mm"\nk = 3', [2, 2]),
        ('distribution = "normal"\nU = "6 mm"\nprobability = "95 %"', [6 / 1.959964] * 2),
        ('distribution = "t"\nU = "6 mm"\nprobability = 0.95\ndof = 5', [6 / 2.570582] * 2),
        ('of = "reference"\nu = "0.1 % of reading"', [1, 3]),
        ('u = "0.1 % of reading"', [1.1, 3.1]),
        ('u = "0.1 % FS"', [10, 10]),
        ('u = "0.1% of full scale + 1 mm"', [11, 11]),
        ('u = "1 mm + 2 mm/m * point"', [3, 7]),
        ('u = "max(2 mm, point / 1000)"', [2, 3]),
        ('u = { "1 m" = "2 mm", "0 m" = "0 mm", "5 m" = "1 cm" }', [2, 6]),
    ],
)
def test_sizes_are_taken_anew_at_each_point(run, at, own, keys, u):
    budget = run(own(one(keys)), at(1000, [1099, 1101]) + at(3000, [3099, 3101]))
    assert [p.components[1].u for p in budget.points] == pytest.approx(u)


def test_percentage_of_a_negative_reading_is_positive(run, at, own):
    budget = run(own(one('of = "reference"\nu = "1 % of reading"')), at(-200, [-200, -201]))
    assert budget.points[0].components[1].u == 2


def test_table_is_not_extrapolated_and_can_be_set(run, at):
    rows = at(4000, [4000, 4001])
    with pytest.raises(TidecalError, match=r"at 4000 mm: --set mpe .*does not reach"):
        run("radar-level", rows, mpe="1 m: 2 mm; 3 m: 4 mm")
    job = '[parameters]\nmpe = { "1 m" = "2 mm", "7 m" = "8 mm" }'
    assert run("radar-level", rows, job=job).points[0].mpe == 5


@pytest.mark.parametrize(("r", "u_c"), [(0, 5), (1, 1), (-1, 7), (0.5, 13**0.5)])
def test_correlation_meets_the_signs_of_the_sensitivities(run, at, own, r, u_c):
    assert run(own(TWO.format(r=r)), at(0, [0, 0])).points[0].u_c == pytest.approx(u_c)


def test_nonlinear_budget_agrees_with_gtc(run, at, own):
    import GTC

    procedure = own(
        """
        [parameters]
        tilt = { title = "Tilt", value = "3 deg" }
        warmth = { title = "Warmth", value = "12 K" }
        [definitions]
        vertical = "indication * cos(tilt) * sqrt(1 + warmth / 293 K)"
        [inputs]
        a = { title = "A", of = "tilt", half_width = "0.5 deg", dof = 8 }
        b = { title = "B", of = "warmth", distribution = "t", u = "0.3 K", dof = 4 }
        c = { title = "C", of = "reference", distribution = "normal", u = "1 mm" }
        d = { title = "D", of = "vertical", distribution = "normal", u = "2 mm" }
        [[correlations]]
        between = ["d", "c"]
        r = 0.3
        """,
        model="vertical - reference",
    )
    (result,) = run(procedure, at(5000, [4900, 4900])).points
    tilt = GTC.ureal(math.radians(3), math.radians(0.5) / 3**0.5, 8)
    c, d = GTC.ureal(0, 1, independent=False), GTC.ureal(0, 2, independent=False)
    GTC.set_correlation(0.3, c, d)
    expected = 4900 * GTC.cos(tilt) * GTC.sqrt(1 + GTC.ureal(12, 0.3, 4) / 293) + d - (5000 + c)
    assert (result.error, result.u_c, result.dof) == pytest.approx(
        (expected.x, expected.u, expected.df)
    )
    assert (result.components[1].unit, result.components[1].c) == (
        "deg",
        pytest.approx(GTC.rp.sensitivity(expected, tilt) * math.pi / 180),
    )


def test_simultaneous_columns_agree_with_gtc(gum):
    import GTC

    v, i, phi = GTC.type_a.multi_estimate_real(
        [
            [5.007, 4.994, 5.005, 4.990, 4.999],
            [19.663e-3, 19.639e-3, 19.640e-3, 19.685e-3, 19.678e-3],
            [1.0456, 1.0438, 1.0468, 1.0428, 1.0433],
        ]
    )
    expected, result = v / i * GTC.sin(phi), gum("h2-reactance")
    assert (result.error, result.u_c, result.dof) == pytest.approx(
        (expected.x, expected.u, expected.df)
    )


def test_k_from_t_and_back_to_fixed(published, run, at, own):
    budget = published("wave-height", coverage_probability="95 %")
    # ν_eff is 9.9, truncated to 9.
    assert (budget.points[0].k, budget.points[0].reported.k) == (pytest.approx(2.262157), "2.26")
    assert budget.warnings == ()
    procedure = own('[rules]\ncoverage_probability = "95 %"')
    assert run(procedure, at(0, [0, 1]), k="3").points[0].k == 3


@pytest.mark.parametrize(("n", "low"), [(12, True), (13, False)])
def test_low_dof_warning_turns_at_93_per_cent(run, at, own, n, low):
    budget = run(own(), at(0, range(n)))
    assert [each.code for each in budget.warnings] == ["low-dof"] * low


def test_negligible_input_counts_once_changed_and_is_watched(published, run, at, own):
    (result,) = published("radar-level", camera="3 mm").points
    assert result.u_c**2 == pytest.approx(0.9497**2 + 3, abs=1e-3)
    budget = run(own(one('u = "5 mm"\nnegligible = true')), at(0, [0, 1]))
    assert budget.points[0].u_c == pytest.approx(0.5**0.5)
    assert "not-negligible" in [each.code for each in budget.warnings]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (one(""), "inputs.x: give one size"),
        (one('u = "1 mm"\nhalf_width = "1 mm"'), "give one size"),
        (one('U = "1 mm"\nk = 2'), 'distribution = "normal"'),
        (one('distribution = "normal"\nU = "1 mm"'), "either k or probability"),
        (one('distribution = "normal"\nhalf_width = "1 mm"'), "no half_width"),
        (one('distribution = "t"\nu = "1 mm"'), "needs its dof"),
        (one('distribution = "triangle"\nu = "1 mm"'), 'Did you mean "triangular"'),
        (one('u = "1 s"'), "in s, which cannot be converted to mm"),
        (one("u = 0.5"), "has no unit"),
        (one('u = "1 %"'), "per cent of what"),
        (one('u = "1 mm"\nof = "referense"'), 'Did you mean "reference"'),
        (one('u = "1 mm"\nof = "full_scale"'), "count for nothing"),
        (one('u = "1 mm"\ndof = 0'), "out of range"),
        ('[definitions]\na = "b"\nb = "a"', "depends on itself"),
        ('[definitions]\npoint = "1 mm"', "reserved or used twice"),
        ('[inputs.mpe]\ntitle = "X"\nu = "1 mm"', r"belong under \[rules\]"),
        ('[definitions]\n"a-b" = "1 mm"', "letters, digits and _"),
        ('[rules]\nround_to = "resolution"', "rules.round_to"),
        ('[rules]\nestimate = "first"\nrepeatability_of = "mean"', "first reading"),
        (TWO.format(r=1.5), r"correlations\[1\].r"),
        (TWO.format(r=0).replace('"b"]', '"z"]'), r'"z" is not under \[inputs\]'),
        (
            "[inputs]\n"
            + "".join(f'{n} = {{ title = "X", u = "1 mm" }}\n' for n in "abc")
            + "".join(
                f'[[correlations]]\nbetween = ["{a}", "{b}"]\nr = -0.9\n'
                for a, b in ("ab", "bc", "ac")
            ),
            "contradict each other",
        ),
    ],
)
def test_mistake_in_a_procedure_is_found_on_loading(own, tables, message):
    with pytest.raises(TidecalError, match=f"(?s)^own.toml: .*{message}"):
        own(tables)


def test_model_must_give_the_procedures_unit(own):
    with pytest.raises(TidecalError, match=r"own.toml: model = .*units do not fit"):
        own(model="indication * reference")


def test_all_mistaken_overrides_are_told_at_once(run, at):
    with pytest.raises(TidecalError) as caught:
        job = '[parameters]\nmep = "1 mm"\nscale_length = 10'
        run("radar-level", at(0, [0, 1]), job=job, tilt="1 Hz")
    lines = str(caught.value).splitlines()
    assert lines[0] == "3 mistakes"
    assert lines[1].startswith("  job.toml: parameters.mep:")
    assert lines[1].endswith('Did you mean "mpe"?')
    assert 'job.toml: parameters.scale_length = "10": it has no unit' in lines[2]
    assert "--set tilt" in lines[3]
    assert len(caught.value.text.zh.splitlines()) == 4


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("flasks", "-1 mL", "negative"),
        ("diameter", "2 * diameter", "depends on itself"),
        ("diameter", "0 mm", "divides by zero"),
        ("k", "1 mm: 2; 5 mm: 3", "operator"),
    ],
)
def test_impossible_override_is_refused(published, key, value, message):
    with pytest.raises(TidecalError, match=message):
        published("rain-cylinder-QXYL-05", **{key: value})


def test_unknown_procedure_gets_a_suggestion():
    with pytest.raises(TidecalError, match='Did you mean "radar-level"'):
        load_procedure("radar_level")


def test_procedure_of_format_1_still_opens_and_gives_the_same_result(run, at, root):
    procedure = load_procedure(root / "host/tests/samples/procedure-1.toml")
    rows = at(2, [{"pressure": p, "reference": 2000} for p in ("201.0", "201.2")])
    (result,) = run(procedure, rows).points
    per_hpa = 1e5 / (1025 * 9.80665)
    height = 201.1 * per_hpa
    density, tape, datum = height * 2 / 1025 / 6**0.5, 0.4 / 3**0.5, 0.5
    variance = (0.1 * per_hpa) ** 2 + density**2 + tape**2 + datum**2 + 2 * 0.5 * tape * datum
    assert (result.error, result.u_c) == pytest.approx((height - 2000, variance**0.5))
    assert (result.mpe, result.verdict) == (12, "pass")


def test_procedure_and_job_in_the_manual_work(run, at, root):
    page = (root / "docs" / "procedures.md").read_text("utf-8")
    job, procedure = re.findall(r"(?s)```toml\n(.*?)```", page)
    assert list(parse_procedure("page", procedure).inputs) == ["salinity", "tape"]
    (result,) = run("radar-level", at(4000, [4000] * 6), job=job).points
    assert (result.n, result.mpe, result.verdict) == (5, 7, "pass")
