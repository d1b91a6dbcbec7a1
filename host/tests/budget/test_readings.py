"""Grouping, repeatability, screening and strikes."""

import statistics
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tidecal.budget.evaluate import evaluate_estimate, point_targets
from tidecal.budget.screening import grubbs
from tidecal.job.load import parse_job
from tidecal.messages import TidecalError
from tidecal.procedures.load import load_procedure

STUDY = {"repeatability_s": "0.5 mm", "repeatability_dof": "9"}
counts = st.lists(st.integers(-(10**7), 10**7), min_size=2, max_size=12)


def warned(budget, code):
    return [each.text.en for each in budget.warnings if each.code == code]


def clock(reference_start, reference_stop, indication_start, indication_stop):
    return dict(locals())


@given(counts)
def test_mean_and_s_agree_with_the_standard_library(run, at, values):
    (result,) = run("radar-level", at(0, values)).points
    assert result.error == pytest.approx(statistics.mean(values))
    assert result.s == pytest.approx(statistics.stdev(values))


def test_pooling_weights_unequal_counts_and_serves_a_single_reading(run, at):
    rows = at(1000, [1000, 1002]) + at(2000, [2000, 2001, 2002, 2003, 2004]) + at(3000, [3001])
    points = run("level-standard", rows).points
    for result in points:
        assert result.components[0].u == pytest.approx(((1 * 2 + 4 * 2.5) / 5) ** 0.5)
        assert result.components[0].dof == 5
    assert [(p.n, p.error) for p in points] == [(2, 0), (5, 0), (1, 1)]
    assert points[2].s is None


@pytest.mark.parametrize(
    ("n", "divisor", "dof"),
    list(
        zip(
            range(2, 10),
            [1.13, 1.69, 2.06, 2.33, 2.53, 2.70, 2.85, 2.97],
            [0.9, 1.8, 2.7, 3.6, 4.5, 5.3, 6.0, 6.8],
            strict=True,
        )
    ),
)
def test_range_method(run, at, n, divisor, dof):
    rows = at(0, [7] + [0] * (n - 1))
    (result,) = run("radar-level", rows, repeatability="range", repeatability_of="mean").points
    assert (result.s, result.components[0].dof) == (pytest.approx(7 / divisor), dof)
    assert result.components[0].u == pytest.approx(7 / divisor / n**0.5)


def test_range_method_refuses_ten_readings(run, at):
    with pytest.raises(TidecalError, match=r"at 0 mm: .*2 to 9 readings.*bessel"):
        run("radar-level", at(0, range(10)), repeatability="range")


@pytest.mark.parametrize("method", ["bessel", "pooled", "range", "columns"])
def test_one_reading_needs_an_earlier_study(run, at, method):
    with pytest.raises(TidecalError, match=r"test.csv, at 4000 mm: .*repeatability_s"):
        run("radar-level", at(4000, [4010]), repeatability=method)
    (result,) = run("radar-level", at(4000, [4010]), repeatability=method, **STUDY).points
    assert (result.s, result.components[0].u, result.components[0].dof) == (None, 0.5, 9)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"repeatability_s": "0.5 mm"}, "needs both"),
        ({"repeatability_dof": "9"}, "needs both"),
        (STUDY | {"repeatability_s": "0 mm"}, "it is zero"),
    ],
)
def test_half_a_study_or_an_s_of_zero_is_refused(run, at, settings, message):
    with pytest.raises(TidecalError, match=message):
        run("radar-level", at(4000, [4010]), **settings)


def test_scatter_beyond_the_earlier_study_is_pointed_out(run, at):
    assert warned(run("radar-level", at(0, [0, 4, -4, 3]), **STUDY), "repeatability-worse")
    assert not warned(run("radar-level", at(0, [0, 1, 0, 1]), **STUDY), "repeatability-worse")


def test_resolution_replaces_a_smaller_repeatability(run, at):
    (result,) = run("wave-period", at(20, [20] * 5)).points
    assert [(c.name, c.used) for c in result.components[:2]] == [
        ("repeatability", False),
        ("resolution", True),
    ]
    assert result.u_c == pytest.approx((0.01**2 / 12 + 0.2**2 / 3) ** 0.5)
    assert result.dof == float("inf")


def test_zero_uncertainty_is_refused(run, at, own):
    with pytest.raises(TidecalError, match="comes to zero"):
        run(own(model="(indication - reference) / 3"), at(5, [6, 6, 6]))


def test_passes_are_separate_results_with_their_hysteresis(run, at):
    rows = at(1000, [1001, 1002], direction="rising") + at(2000, [2001, 2001], direction="rising")
    rows += at(1000, [1004, 1005, 1006], direction="falling")
    points = run("radar-level", rows).points
    assert [(p.point, p.direction, p.error, p.hysteresis) for p in points] == [
        (1000, "rising", 1.5, 3.5),
        (2000, "rising", 1, None),
        (1000, "falling", 5, 3.5),
    ]
    assert points[0].reported.hysteresis == "4"


def test_stages_are_kept_apart_and_the_verdict_is_as_left(run, at):
    rows = at(1000, [1000, 1000.2], stage="as-left") + at(1000, [1009, 1011], stage="as-found")
    budget = run("level-standard", rows, mpe="5 mm")
    assert [(p.stage, p.verdict) for p in budget.points] == [
        ("as-found", "fail"),
        ("as-left", "pass"),
    ]
    assert [p.components[0].u for p in budget.points] == pytest.approx([2**0.5, 0.02**0.5])
    assert budget.verdict == "pass"
    assert not warned(budget, "not-repeated")
    partly = run("level-standard", rows + at(2000, [2020, 2021]), mpe="5 mm")
    assert "at 2000 mm" in warned(partly, "not-repeated")[0]


def test_job_gives_the_stage_of_rows_that_state_none(run, at):
    budget = run("radar-level", at(0, [0, 1]), job='[calibration]\nstage = "as-left"')
    assert budget.points[0].stage == "as-left"


def test_references_stand_in_for_missing_points(run, at):
    pairs = [(1000, 1001), (1000, 1002), (2000.1, 2005), (1999.9, 2006)]
    budget = run("radar-level", at(None, [{"reference": r, "indication": i} for r, i in pairs]))
    assert [(p.point, p.n, p.error) for p in budget.points] == [(1000, 2, 1.5), (2000, 2, 5.5)]
    assert warned(budget, "points-inferred")


def test_clock_unwraps_displays_and_leaves_a_pulse_count_alone(run, at):
    runs = [
        clock(11, 14955, 31820, 32365),  # 24:09:04 against 24:09:05
        clock(0, "86400.004", 86399, "86399.254"),  # counted pulses
        clock(30000, 8390, 5, 86397),  # both short of 24 h: 86390 against 86392
    ]
    (result,) = run("clock-24h", at(None, runs)).points
    assert result.point == 86400
    assert result.error == pytest.approx((1 + 0.25 + 2) / 3)
    assert result.s == pytest.approx(statistics.stdev([1, 0.25, 2]))


def test_wrong_rollover_is_pointed_out(run, at):
    rows = at(86400, [clock(28800, 28900, 28800, 28901), clock(100, 200, 100, 200)])
    assert "stopwatch_rollover" in warned(run("clock-24h", rows), "check")[0]
    budget = run("clock-24h", rows, stopwatch_rollover="24 h")
    assert (budget.points[0].error, warned(budget, "check")) == (0.5, [])


def test_setting_beats_job_beats_log(run, at):
    rows = at(86400, [clock(0, 86400, 0, 1), clock(0, 86400, 0, 0)])
    logged = {"capture_latency": "3 ms", "of_another_procedure": "1 s"}
    job = '[parameters]\ncapture_latency = "6 ms"'

    def latency_ms(**options):
        lines = run("clock-24h", rows, **options).points[0].components
        return next(1000 * 3**0.5 * c.u for c in lines if c.name == "capture_latency")

    assert latency_ms() == 0
    assert latency_ms(logged=logged) == pytest.approx(3)
    assert latency_ms(logged=logged, job=job) == pytest.approx(6)
    assert latency_ms(logged=logged, job=job, capture_latency="9 ms") == pytest.approx(9)


@pytest.mark.parametrize(("n", "critical"), [(5, 1.715), (10, 2.290), (20, 2.708)])
def test_grubbs_turns_at_the_tabulated_two_sided_value(n, critical):
    rest = list(range(n - 1))
    seen = set()
    for step in range(1, 600):
        values = [*rest, n - 2 + step / 10]
        g = (values[-1] - statistics.mean(values)) / statistics.stdev(values)
        if abs(g - critical) > 0.001:
            seen.add(g > critical)
            assert [index for index, _ in grubbs(values, 0)] == [n - 1] * (g > critical)
    assert seen == {True, False}


def test_outlier_is_flagged_and_kept_until_struck_with_a_reason(run, at):
    rows = at(0, [0, 1, 0, -1, 0, 30, 1, 0, -1, 0])
    budget = run("radar-level", rows)
    assert (budget.points[0].n, budget.points[0].error) == (10, 3)
    (warning,) = warned(budget, "suspect-reading")
    assert "row 7 (reading 6)" in warning
    budget = run("radar-level", rows, job='[[strike]]\nreading = 6\nreason = "A boat passed"')
    assert (budget.points[0].n, budget.points[0].error) == (9, 0)
    assert [(r.number, r.struck) for r in budget.struck] == [(6, "A boat passed")]
    assert not warned(budget, "suspect-reading")


def test_last_digit_turning_over_is_no_outlier(run, at):
    assert not warned(run("radar-level", at(0, [0] * 9 + [1])), "suspect-reading")
    assert warned(run("radar-level", at(0, [0] * 9 + [2])), "suspect-reading")


@pytest.mark.parametrize(
    ("strike", "message"),
    [
        ("reading = 1", "reason: missing"),
        ('reading = 1\nreason = "  "', r"strike\[1\].reason"),
        ('reading = 4\nreason = "Typo"', "numbered from 1 to 3"),
    ],
)
def test_strike_needs_a_reason_and_a_reading(run, at, strike, message):
    with pytest.raises(TidecalError, match=message):
        run("radar-level", at(0, [0, 1, 2]), job=f"[[strike]]\n{strike}")


def test_a_point_or_file_with_nothing_left_says_so(run, at):
    gone = at(5, [5, 6], struck="Loose cable")
    assert "5 mm" in warned(run("radar-level", at(0, [0, 1]) + gone), "point-struck")[0]
    with pytest.raises(TidecalError, match="no readings that are not struck out"):
        run("radar-level", gone)


def test_stated_errors_may_be_rounded_and_a_flood_is_abridged(run, at):
    rain = [{"volume": "31.42", "indication": "1.02"}] * 2
    assert not warned(
        run("rain-cylinder", at(1, rain, stated_error=Decimal("0.02"))), "stated-error"
    )
    flood = warned(run("radar-level", at(0, [5] * 50, stated_error=Decimal(-5))), "stated-error")
    assert len(flood) == 21
    assert "30 more" in flood[-1]


def test_too_many_points_and_absurd_values_are_refused(run, at):
    with pytest.raises(TidecalError, match="limit of 2000 points"):
        run("radar-level", [row for point in range(2001) for row in at(point, [point])])
    for value in ("1e80", "1e200"):
        with pytest.raises(TidecalError, match="too large"):
            run("radar-level", at(0, [0, value]))


def test_fitted_estimate_gains_type_b_rounding_and_a_verdict(own):
    procedure = own(
        '[inputs.probe]\ntitle = "Probe"\nof = "reference"\nhalf_width = "0.1 % of reading"\n'
        '[rules]\nmpe = "10 mm"\n[acquisition]\nmode = "continuous"'
    )
    fit = {"error": 4.26, "u": 0.5, "dof": 8.0, "n": 900, "s": 3.0}
    budget = evaluate_estimate(procedure, None, None, point=3000.0, **fit)
    (result,) = budget.points
    assert result.u_c == pytest.approx(3.25**0.5)
    assert result.dof == pytest.approx(8 * (3.25 / 0.25) ** 2)
    assert (result.reported.error, result.reported.U) == ("4.3", "3.7")
    assert (result.n, result.s, budget.verdict) == (900, 3, "pass")
    with pytest.raises(TidecalError, match=r"inputs.probe.*spans many readings"):
        evaluate_estimate(procedure, None, None, point=None, **fit)


def test_targets_for_the_controller(own):
    rain, radar = load_procedure("rain-cylinder"), load_procedure("radar-level")
    target = point_targets(rain, None, Decimal(10), {"volume": Decimal("314.17")})
    assert target == (pytest.approx(314170 / (3.141592653589793 * 100**2)), 0.05)
    job = parse_job("j", 'format = 1\nprocedure = "x"\n[parameters]\nmpe = "0.1 % of reading"')
    assert point_targets(radar, job, Decimal(4000), {"reference": Decimal(4002)}) == (4002, 4.002)
    assert point_targets(radar, None, Decimal(4000), {}) == (4000, None)
    assert point_targets(load_procedure("clock-24h"), None, Decimal(86400), {}) == (86400, None)
    corrected = own(model="indication - reference * 1.001 - 2 mm")
    assert point_targets(corrected, None, Decimal(1000), {})[0] == pytest.approx(1003)


def _codes(budget):
    return [each.code for each in budget.warnings]


@pytest.mark.parametrize(
    ("points", "warned"),
    [([1, 2, 3, 2, 1], True), ([1, 2, 3, 1, 2, 3], False), ([1, 2] * 3, False)],
)
def test_passes_without_a_direction_are_pointed_out(run, at, points, warned):
    rows = [row for point in points for row in at(point, [point, point + 1])]
    assert ("passes-pooled" in _codes(run("radar-level", rows))) == warned


@pytest.mark.parametrize(
    ("point", "volume", "warned"),
    [(1, 31.42, False), (1, 0.03142, True), (1, 15.71, True), (0, 0.1, False)],
    ids=["right", "litres", "one flask and not the total", "zero"],
)
def test_reference_far_from_its_point_is_pointed_out(run, at, point, volume, warned):
    rows = at(10, [{"volume": 314.17, "indication": 10}] * 2)
    rows += at(point, [{"volume": volume, "indication": point}] * 2)
    assert ("unit-suspect" in _codes(run("rain-cylinder", rows))) == warned


def test_equal_readings_without_a_resolution_are_pointed_out(run, at, own):
    procedure = own('[inputs.tape]\ntitle = "Tape"\nhalf_width = "1 mm"')
    assert "no-scatter" in _codes(run(procedure, at(5, [6, 6])))
    assert "no-scatter" not in _codes(run(procedure, at(5, [6, 6]), resolution="1 mm"))


@pytest.mark.parametrize(
    ("settings", "warned"),
    [
        ({"mpe": "5 mm", "guard_band": "0.5"}, True),
        ({"mpe": "5 mm", "guard_band": "0.5", "decision_rule": "guard-band"}, False),
        ({"decision_rule": "simple"}, True),
        ({"k": "3", "coverage_probability": "95 %"}, True),
        ({"k": "3"}, False),
    ],
)
def test_setting_without_effect_is_pointed_out(published, settings, warned):
    assert ("setting-unused" in _codes(published("radar-level", **settings))) == warned


def test_mpe_is_never_taken_of_the_rigs_full_scale(published):
    with pytest.raises(TidecalError, match=r"no parameter full_scale\. Write it out"):
        published("wave-height", mpe="1 % FS")
