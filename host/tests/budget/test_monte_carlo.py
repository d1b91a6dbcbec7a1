import math

import pytest

from tidecal.budget.evaluate import Trials
from tidecal.messages import TidecalError

FEW = Trials(200_000)
RULES = '[rules]\ncoverage_probability = "95 %"\n'


def inputs(*keys):
    return "".join(f'[inputs.x{n}]\ntitle = "X"\n{each}\n' for n, each in enumerate(keys)) + RULES


@pytest.fixture
def simulated(run, at):
    return lambda procedure, trials=FEW: run(procedure, at(0, [0, 0]), monte_carlo=trials).points[0]


@pytest.mark.parametrize(
    ("keys", "end", "confirms"),
    [
        ('distribution = "normal"\nu = "1 mm"', 1.96, True),
        ('distribution = "t"\nu = "1 mm"\ndof = 5', 2.571, True),
        ('half_width = "1 mm"', 0.95, False),
        ('distribution = "triangular"\nhalf_width = "1 mm"', 1 - 0.05**0.5, False),
        ('distribution = "arcsine"\nhalf_width = "1 mm"', math.sin(0.95 * math.pi / 2), False),
    ],
)
def test_each_distribution_gives_its_own_interval(simulated, own, keys, end, confirms):
    outcome = simulated(own(inputs(keys))).monte_carlo
    assert (outcome.low, outcome.high) == pytest.approx((-end, end), rel=0.01)
    assert outcome.confirms == confirms


@pytest.mark.parametrize(("last", "end", "u"), [(1, 3.88, 2), (10, 17.0, 103**0.5)])
def test_additive_examples_of_jcgm_101(simulated, own, last, end, u):
    """9.2.3 and 9.2.4: four rectangular inputs, equal or with one dominant."""
    procedure = own(inputs(*['u = "1 mm"'] * 3, f'u = "{last} mm"'))
    outcome = simulated(procedure, Trials()).monte_carlo
    assert (outcome.trials, outcome.probability) == (10**6, 0.95)
    assert (outcome.low, outcome.high, outcome.u) == pytest.approx((-end, end, u), rel=0.003)


def test_square_of_a_normal_input_is_chi_squared(simulated, own):
    keys = ('of = "indication"\ndistribution = "normal"\nu = "1 mm"', 'u = "1e-4 mm"')
    result = simulated(own(inputs(*keys), model="indication^2 / 1 mm"))
    outcome = result.monte_carlo
    assert result.u_c == pytest.approx(1e-4)
    assert (outcome.mean, outcome.u, outcome.high) == pytest.approx((1, 2**0.5, 5.024), rel=0.02)
    assert not outcome.confirms


@pytest.mark.parametrize(
    ("keys", "r", "u"),
    [
        ('distribution = "normal"', 0.8, 3.6**0.5),
        ('distribution = "t"\ndof = 10', -0.5, (10 / 8) ** 0.5),
        ('distribution = "triangular"', 1, 2),
        # A Gaussian copula gives rectangular inputs a correlation of (6/π)·asin(r/2).
        ("", 0.5, (2 + 12 / math.pi * math.asin(0.25)) ** 0.5),
    ],
)
def test_correlated_inputs(simulated, own, keys, r, u):
    tables = inputs(*[f'{keys}\nu = "1 mm"'] * 2)
    procedure = own(f'{tables}[[correlations]]\nbetween = ["x0", "x1"]\nr = {r}')
    assert simulated(procedure).monte_carlo.u == pytest.approx(u, rel=0.01)


def test_simultaneous_columns_give_t_with_four_degrees_of_freedom(gum):
    outcome = gum("h2-resistance", FEW).monte_carlo
    assert (outcome.high - outcome.low) / 2 == pytest.approx(2.776 * 0.0711, rel=0.015)


def test_clock_runs_that_wrap_differently_stay_centred(run, at):
    columns = ("reference_start", "reference_stop", "indication_start", "indication_stop")
    runs = [(0, 14400, 0, 1), (30000, 8400, 0, 2)] * 3
    rows = at(86400, [dict(zip(columns, each, strict=True)) for each in runs])
    outcome = run("clock-24h", rows, monte_carlo=FEW).points[0].monte_carlo
    assert outcome.mean == pytest.approx(1.5, abs=0.01)


def test_same_seed_same_figures_and_the_linear_result_is_untouched(published):
    first, again, other = (published("radar-level", Trials(10**4, s)).points[0] for s in (1, 1, 2))
    assert first == again
    assert first.monte_carlo.low != other.monte_carlo.low
    assert first.U == other.U == published("radar-level").points[0].U


def test_two_readings_give_an_interval_but_no_variance(published):
    budget = published("rain-cylinder-QXYL-05", Trials(10**4))
    outcome = budget.points[1].monte_carlo
    assert (outcome.mean, outcome.u, outcome.confirms) == (None, None, False)
    assert outcome.low < budget.points[1].error < outcome.high
    assert "monte-carlo-differs" in [each.code for each in budget.warnings]


def test_trials_outside_the_models_domain_are_refused(simulated, own):
    procedure = own(inputs('of = "indication"\nu = "2 mm"'), "sqrt((indication + 1 mm) * 1 mm)")
    with pytest.raises(TidecalError, match="no value in some Monte Carlo trials"):
        simulated(procedure)


def test_number_of_trials_is_limited():
    with pytest.raises(TidecalError, match="10,000,000 trials"):
        Trials(10**9)
