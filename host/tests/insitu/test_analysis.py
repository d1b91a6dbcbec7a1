from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tidecal.insitu.analysis import analyse
from tidecal.insitu.cautions import count_set_aside
from tidecal.insitu.pairs import part
from tidecal.insitu.screen import Cause
from tidecal.messages import TidecalError
from tidecal.readings.series import Series


def assert_true_faults(analysis, offset=12, scale=0.002, lag=45):
    found = analysis.fit.estimates
    assert list(found) == ["offset", "scale", "lag"]
    assert found["offset"].value == pytest.approx(offset, abs=0.7)
    assert found["scale"].value == pytest.approx(scale, abs=0.0006)
    assert found["lag"].value == pytest.approx(lag, abs=4)


def every(series, stride, first=0):
    return part(series, np.arange(len(series.time_s)) % stride == first)


def waves(series, seed, height_mm=150):
    rng = np.random.default_rng(seed)
    speeds, phases = 2 * np.pi / rng.uniform(4, 12, 8), rng.uniform(0, 7, 8)
    swell = np.sin((series.time_s - series.time_s[0])[:, None] * speeds + phases).sum(axis=1)
    return replace(series, level_mm=series.level_mm + swell * height_mm / 2)


def test_noiseless_faults_come_back_exactly(tide):
    found = analyse(*tide(white=0)).fit.estimates
    assert {term: each.value for term, each in found.items()} == pytest.approx(
        {"offset": 12, "scale": 0.002, "lag": 45}, rel=2e-3
    )


def test_gauge_that_shows_the_level_of_a_minute_ago_has_a_positive_lag(tide):
    _, reference = tide()
    late = Series("gauge", reference.time_s + 60, reference.level_mm)
    assert_true_faults(analyse(late, reference), offset=0, scale=0, lag=60)


def test_identical_series_show_no_fault(tide):
    _, reference = tide()
    assert_true_faults(analyse(reference, reference), offset=0, scale=0, lag=0)


@pytest.mark.parametrize(("gauge_stride", "reference_stride"), [(1, 7), (7, 1), (4, 6), (6, 6)])
def test_series_of_different_rates_and_phases_are_aligned(tide, gauge_stride, reference_stride):
    gauge, reference = tide(interval_s=10, white=1)
    analysis = analyse(
        every(gauge, gauge_stride), every(reference, reference_stride, reference_stride // 2)
    )
    assert_true_faults(analysis)
    assert not count_set_aside(analysis)


def test_readings_15_min_apart_and_out_of_step_give_no_false_scale_error(tide):
    gauge, reference = tide(interval_s=450, white=0, scale=0)
    found = analyse(every(gauge, 2), every(reference, 2, 1)).fit.estimates
    assert found["scale"].value == pytest.approx(0, abs=5e-5)


def test_averaging_the_faster_series_shifts_no_time(tide):
    gauge, reference = tide(interval_s=10, white=0)
    found = analyse(every(gauge, 6), every(reference, 36, 1), 240).fit.estimates
    assert found["lag"].value == pytest.approx(45, abs=0.3)


@pytest.mark.parametrize("average_s", [0, 60])
def test_waves_on_the_reference_alone_bias_neither_scale_nor_lag(tide, average_s):
    gauge, reference = tide(hours=13, interval_s=1)
    analysis = analyse(gauge, waves(reference, 1), average_s)
    assert_true_faults(analysis)
    assert not count_set_aside(analysis)
    assert (analysis.fit.residual_sd_mm < 15) == bool(average_s)


def test_fast_gauge_is_averaged_about_each_hand_reading(tide):
    gauge, reference = tide(hours=13, interval_s=1, readings=30)
    plain, averaged = (analyse(waves(gauge, 2), reference, window).fit for window in (0, 120))
    assert plain.residual_sd_mm > 80
    assert averaged.residual_sd_mm < 8
    assert averaged.estimates["lag"].value == pytest.approx(45, abs=20)


def test_spike_is_removed_before_it_can_spoil_an_average(tide):
    gauge, reference = tide(hours=13, interval_s=2)
    gauge = waves(gauge, 3, height_mm=40)
    gauge.level_mm[500::1000] += 900
    analysis = analyse(gauge, reference, 60)
    assert count_set_aside(analysis) == {Cause.SPIKE: 23}
    assert np.abs(analysis.fit.samples.difference_mm - analysis.fit.fitted_mm).max() < 15


def test_ten_hand_readings_take_their_rate_from_the_gauge(tide):
    found = analyse(*tide(hours=13, readings=10, white=0, scale=0.03, lag=120)).fit.estimates
    assert found["scale"].value == pytest.approx(0.03, abs=0.0005)
    assert found["lag"].value == pytest.approx(120, abs=1.5)


def test_mistyped_hand_reading_is_set_aside(tide):
    gauge, reference = tide(hours=13, readings=20)
    reference.level_mm[7] += 100
    reference.level_mm[12] += 1000
    analysis = analyse(gauge, reference)
    assert sorted(analysis.pairs.set_aside.time_s) == list(reference.time_s[[7, 12]])


def test_empty_cells_of_a_slow_column_are_not_counted_as_gaps(tide):
    gauge, reference = tide(white=1)
    reference.level_mm[np.arange(1500) % 30 > 0] = np.nan
    analysis = analyse(gauge, reference)
    assert_true_faults(analysis)
    assert (len(analysis.pairs.time_s), count_set_aside(analysis)) == (50, {})


def test_hourly_readings_of_both_sensors_still_give_the_lag(tide):
    assert_true_faults(analyse(*tide(hours=72, interval_s=3600, white=0.3)))


def test_readings_hours_apart_give_no_lag_rather_than_a_wrong_one(tide):
    assert "lag" not in analyse(*tide(hours=200, interval_s=5 * 3600)).fit.estimates


@pytest.mark.parametrize("side", [0, 1])
def test_each_kind_of_bad_reading_is_counted_against_its_sensor(tide, side):
    series = tide()
    level = series[side].level_mm
    level[100:110] = np.nan
    level[200:240] = -9999
    level[300] += 80
    level[400:402] = 3
    level[500:620] = np.random.default_rng(0).uniform(0, 50, 120)
    analysis = analyse(*series)
    assert count_set_aside(analysis) == {
        Cause.GAP: 10, Cause.SENTINEL: 40, Cause.SPIKE: 1, Cause.DROPOUT: 122,
    }  # fmt: skip
    assert (analysis.pairs.set_aside.is_gauge == (side == 0)).all()
    assert len(analysis.pairs.time_s) == 1500 - 173
    assert_true_faults(
        analysis,
        offset=12 + 0.002 * (analysis.pairs.reference_mm.mean() - tide()[1].level_mm.mean()),
    )


def test_frozen_gauge_is_set_aside(tide):
    gauge, reference = tide()
    gauge.level_mm[600:800] = gauge.level_mm[600]
    assert count_set_aside(analyse(gauge, reference)) == {Cause.STUCK: 200}


def test_blocked_well_that_still_flickers_is_set_aside(tide):
    gauge, reference = tide()
    gauge.level_mm[600:780] = gauge.level_mm[600] + np.random.default_rng(0).normal(0, 1, 180)
    analysis = analyse(gauge, reference)
    assert count_set_aside(analysis)[Cause.STUCK] == pytest.approx(180, abs=5)
    assert analysis.fit.residual_sd_mm < 2.5


def test_storm_is_no_dropout(tide):
    gauge, reference = tide(hours=13, interval_s=2)
    gauge.level_mm[15000:] = waves(gauge, 4, height_mm=300).level_mm[15000:]
    assert sum(count_set_aside(analyse(gauge, reference, 60)).values()) < 10


def test_coarse_gauge_at_slack_water_is_not_stuck(tide):
    gauge, reference = tide(white=0)
    assert not count_set_aside(
        analyse(replace(gauge, level_mm=gauge.level_mm.round(-1)), reference)
    )


def test_gauge_that_never_moves_is_named(tide):
    gauge, reference = tide()
    gauge.level_mm[:] = 1234
    with pytest.raises(TidecalError, match='"gauge" keeps one value'):
        analyse(gauge, reference)


def test_true_level_of_9999_mm_is_no_sentinel(tide):
    gauge, reference = tide()
    gauge.level_mm[:] += 9999 - gauge.level_mm[700]
    assert not count_set_aside(analyse(gauge, reference))


def test_no_level_is_read_off_across_a_gap(tide):
    gauge, reference = tide()
    kept = np.ones(1500, bool)
    kept[[300, *range(600, 700)]] = False
    analysis = analyse(part(gauge, kept), reference)
    assert list(analysis.pairs.time_s) == list(gauge.time_s[kept])
    assert count_set_aside(analysis) == {Cause.GAP: 101}


@pytest.mark.parametrize("size_mm", [-15, 800])
def test_step_is_placed_and_sized_and_spoils_no_other_term(tide, size_mm):
    gauge, reference = tide(step=size_mm)
    analysis = analyse(gauge, reference)
    found = analysis.fit.estimates
    assert analysis.fit.step_time_s == gauge.time_s[900]
    assert found["step"].value == pytest.approx(size_mm, abs=1)
    assert found["lag"].value == pytest.approx(45, abs=3)
    assert not count_set_aside(analysis)


def test_hysteresis_step_and_drift_are_told_apart_in_one_record(tide):
    found = analyse(*tide(hours=50, hysteresis=8, step=-12, drift=5)).fit.estimates
    values = [found[term].value for term in ("hysteresis", "step", "drift", "lag")]
    assert values == pytest.approx([8, -12, 5, 45], rel=0.1)


def test_lost_clock_gives_neither_a_false_rate_nor_a_drift(tide):
    gauge, reference = tide(hours=40, drift=0.001)
    kept = (np.arange(2400) < 1000) | (np.arange(2400) >= 1030)
    time_s = gauge.time_s[: kept.sum()]
    joined = (Series(each.name, time_s, each.level_mm[kept]) for each in (gauge, reference))
    analysis = analyse(*joined, 0, [(time_s[1000], time_s[-1])])
    assert not analysis.dated
    assert_true_faults(analysis)


levels = st.one_of(st.floats(-1e4, 1e4), st.sampled_from([np.nan, np.inf, 0, 9999, 1e300]))
rows = st.tuples(st.sampled_from([0.25, 60, 61, 3600, 1e6]), levels, levels)


@given(st.lists(rows, min_size=1, max_size=80), st.sampled_from([0, 60]), st.booleans())
def test_any_readings_give_finite_figures_or_a_clear_error(table, average_s, occasional):
    pauses_s, gauge_mm, reference_mm = np.array(table, float).T
    time_s = 1.7e9 + np.cumsum(pauses_s)
    try:
        analysis = analyse(
            Series("a", time_s, gauge_mm), Series("b", time_s, reference_mm, occasional), average_s
        )
    except TidecalError:
        return
    assert np.isfinite([(e.value, e.u) for e in analysis.fit.estimates.values()]).all()
    assert len(analysis.pairs.time_s) + len(analysis.pairs.set_aside.time_s) <= 2 * len(table)
