"""Rounding, decisions and the distributions behind them."""

import math
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tidecal.budget.decision import decide
from tidecal.budget.rounding import printed, round_uncertainty, to_place_of
from tidecal.budget.student import coverage_factor, f_tail, two_tails

dofs = st.floats(0.5, 50) | st.floats(50, 1e9)


@pytest.mark.parametrize(
    ("value", "to", "up", "expected"),
    [
        (0.1 + 0.2, "0.1", True, "0.3"),
        (0.3001, "0.1", True, "0.4"),
        (0.25, "0.1", False, "0.2"),
        (0.35, "0.1", False, "0.4"),
        (0.01, "0.1", False, "0.1"),
        (1.1, "0.50", True, "1.5"),
        (12, "10", True, "20"),
        (0.0996, 2, False, "0.10"),
        (0.1 + 0.2, 2, True, "0.30"),
        (0.7 + 0.2 + 0.1, 2, True, "1.0"),
        (1234, 2, True, "1300"),
        (9.2e-7, 1, True, "0.000001"),
    ],
)
def test_uncertainty_is_rounded_in_decimal(value, to, up, expected):
    to = Decimal(to) if isinstance(to, str) else to
    assert printed(round_uncertainty(Decimal(value), to, up)) == expected


@pytest.mark.parametrize(
    ("value", "U", "expected"),
    [
        (0.15, "0.2", "0.2"),
        (0.25, "0.2", "0.2"),
        (-2.675, "0.10", "-2.68"),
        (-0.04, "0.2", "0.0"),
        (10.5, "2", "10"),
        (12345, "1.3E+3", "12300"),
    ],
)
def test_error_goes_half_to_even_at_the_place_of_u(value, U, expected):
    assert to_place_of(Decimal(value), Decimal(U)) == expected


@given(st.decimals("0.000001", "1000000", places=6), st.integers(1, 3))
def test_rounding_up_is_the_least_figure_that_is_not_lower(value, digits):
    rounded = round_uncertainty(value, digits, up=True)
    assert len(rounded.as_tuple().digits) == digits
    assert 0 <= rounded - value < Decimal(1).scaleb(value.adjusted() - digits + 1)


@pytest.mark.parametrize(
    ("rule", "U", "verdicts"),
    [
        ("jjf1094", "1", {"3": "pass", "3.001": "fail"}),
        ("jjf1094", "1.2", {"1.8": "pass", "1.801": "?", "4.199": "?", "4.2": "fail"}),
        ("jjf1094", "4", {"0": "?", "7": "fail"}),
        ("simple", "2", {"3": "pass", "3.001": "fail"}),
        ("guard-band", "0.5", {"2.5": "pass", "2.501": "?", "3.5": "?", "3.501": "fail"}),
        ("guard-band-binary", "0.5", {"2.5": "pass", "2.501": "fail"}),
    ],
)
def test_decision_on_each_side_of_each_boundary(rule, U, verdicts):
    for error, verdict in verdicts.items():
        for signed in (Decimal(error), -Decimal(error)):
            found = decide(rule, signed, Decimal(U), Decimal(3), Decimal(1))
            assert found == verdict.replace("?", "indeterminate")


def test_error_exactly_on_the_limit_passes_though_floats_would_fail_it(run, at):
    assert 20.1 - 20.0 > 0.1
    budget = run("wave-period", at(20.0, [20.1, 20.1]), mpe="0.1 s", rig="0.01 s")
    assert budget.verdict == "pass"


def test_verdict_is_on_unrounded_values_and_the_worst_counts(run, at):
    rows = at(1000, [1010] * 4 + [1011]) + at(2000, [2000, 2001])
    budget = run("radar-level", rows, mpe="10 mm")
    assert (budget.points[0].reported.error, budget.points[0].reported.mpe) == ("10", "10")
    assert ([p.verdict for p in budget.points], budget.verdict) == (["fail", "pass"], "fail")


def test_relative_mpe_is_printed_to_four_digits(run, at):
    (point,) = run("radar-level", at(3158, [3158, 3159]), mpe="0.1 % of reading").points
    assert (point.mpe, point.reported.mpe) == (pytest.approx(3.1585), "3.158")


def test_guard_band_width_and_mpe_formula(published):
    settings = {"mpe": "7 mm + 0.1 % of point", "decision_rule": "Guard band"}
    assert published("radar-level", **settings).verdict == "indeterminate"
    budget = published("radar-level", guard_band="0.5", **settings)
    assert (budget.points[0].mpe, budget.verdict) == (11, "pass")
    assert "w = 0.5 U" in budget.decision_rule.en


def test_mpe_can_be_taken_away(published):
    budget = published("rain-cylinder-QXYL-05", mpe="none")
    assert (budget.verdict, budget.decision_rule) == (None, None)


def test_probability_of_conformity(published):
    from scipy import stats

    (result,) = published("clock-24h", mpe="1 s").points
    truth = stats.t(result.dof, loc=0.6, scale=0.7565)
    assert result.probability_of_conformity == pytest.approx(truth.cdf(1) - truth.cdf(-1), abs=1e-4)


@given(st.floats(0.001, 40), dofs)
def test_t_tails_agree_with_scipy(t, dof):
    from scipy.special import stdtr

    assert two_tails(t, dof) == pytest.approx(2 * stdtr(dof, -t), rel=1e-6, abs=1e-7)


@given(st.floats(0.5, 0.9999), dofs | st.just(math.inf))
def test_coverage_factor_agrees_with_scipy(probability, dof):
    from scipy.special import stdtrit

    expected = stdtrit(min(dof, 1e15), (1 + probability) / 2)
    assert coverage_factor(probability, dof) == pytest.approx(expected, rel=1e-6)


@given(st.floats(0, 30), st.integers(1, 500), st.floats(0.5, 1000))
def test_f_tail_agrees_with_scipy(ratio, above, below):
    from scipy.special import fdtrc

    assert f_tail(ratio, above, below) == pytest.approx(fdtrc(above, below, ratio), abs=1e-9)
