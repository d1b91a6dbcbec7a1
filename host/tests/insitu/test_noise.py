import numpy as np
import pytest
from scipy import stats

from tidecal.insitu import noise
from tidecal.insitu.noise import Blocks, Noise, Posterior


def test_filter_agrees_with_dense_covariance_matrices():
    rng = np.random.default_rng(3)
    edges = np.sort(rng.uniform(0, 40_000, 40))
    first, last, weight = edges[0::2], edges[1::2], rng.integers(1, 9, 20).astype(float)
    design, y = np.column_stack([np.ones(20), np.sin(first / 7000)]), rng.normal(size=20)
    posterior = Noise(Blocks(first, last, weight, np.column_stack([design, y])), 40_000).given(
        [0, 1]
    )

    # The same noise by brute force: each block is the mean of 60 instants.
    instants = (first[:, None] + (last - first)[:, None] * (np.arange(60) + 0.5) / 60).ravel()
    shares = noise._RED_SHARES
    for time_index, share_index in (6, 3), (10, 7), (15, 1):
        tau = np.geomspace(40_000 / 20 / 8, 40_000, 16)[time_index]
        fine = np.exp(-np.abs(instants[:, None] - instants) / tau)
        red = fine.reshape(20, 60, 20, 60).mean(axis=(1, 3))
        white = red.diagonal().mean() * (1 / shares[share_index] - 1) * weight.mean()
        covariance = red + np.diag(white / weight)
        precision = np.linalg.inv(covariance)
        inverse = np.linalg.inv(design.T @ precision @ design)
        fitted = inverse @ design.T @ precision @ y
        variance = (y - design @ fitted) @ precision @ (y - design @ fitted) / 18
        sums = design * weight[:, None]

        at = time_index * len(shares) + share_index
        expected_t = fitted / np.sqrt(variance * inverse.diagonal())
        assert posterior.t_values[at] == pytest.approx(expected_t, rel=5e-3, abs=1e-3)
        expected = variance * sums.T @ covariance @ sums
        assert posterior.sum_covariance[at] == pytest.approx(expected, rel=5e-3)


def test_one_known_noise_gives_students_interval():
    posterior = Posterior(np.ones(1), 5, 0.0, np.array([[2.571]]), np.array([[[9.0]]]))
    spread = posterior.spread(np.ones(1))
    assert (spread.scale, spread.dof) == pytest.approx((3, 5), rel=0.01)
    assert spread.u * 1.96 == pytest.approx(3 * stats.t.ppf(0.975, 5), rel=1e-3)
    assert posterior.chance(0) == pytest.approx(0.05, rel=0.01)
