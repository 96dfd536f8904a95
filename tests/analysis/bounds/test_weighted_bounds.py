import numpy as np
import pytest
from numpy.testing import assert_allclose

import loworder
from loworder import FrequencyData, StateSpace
from loworder.analysis.bounds.loewner import loewner_bounds
from loworder.analysis.bounds.weighted_hankel import weighted_hankel_bound

from support import oracle_hankel_values, random_system, transfer

OMEGA = np.geomspace(0.01, 100, 81)


def test_the_loewner_bound_of_a_lag_is_its_hankel_value():
    bounds = loewner_bounds(OMEGA, 1 / (1j * OMEGA + 1)[:, None, None])
    assert_allclose(bounds[0], 0.5, rtol=1e-3)
    assert not bounds[1:].any()


def test_the_loewner_bound_approaches_the_hankel_values_of_a_matrix():
    model = random_system(0, 6, 2, 3)
    bounds = loewner_bounds(OMEGA, transfer(model, 1j * OMEGA))
    assert_allclose(bounds[:6], oracle_hankel_values(model), rtol=0.03)


@pytest.mark.parametrize("seed", range(6))
def test_the_loewner_bound_never_exceeds_the_distance_to_a_known_model(seed):
    rng, omega = np.random.default_rng(seed), np.sort(np.append(OMEGA[::3], [0, 1, 1]))
    noise, left, right = (
        rng.standard_normal((len(omega), *shape)) + 1j * rng.standard_normal((len(omega), *shape)) + 3 * np.eye(*shape)
        for shape in ((2, 2), (2 + seed % 2, 2), (2, 2 + seed // 4))
    )
    G = transfer(random_system(seed, 3, 2, 2), 1j * omega) + 1e-3 * noise
    distance = np.linalg.norm(left @ noise @ right, 2, axis=(1, 2)).max() * 1e-3
    assert 0 < loewner_bounds(omega, G, left, right)[3] <= distance


def test_the_weighted_hankel_bound_has_its_closed_form():
    # The stable part of W(-s) / (s + 1) is W(1) / (s + 1), for the stable and minimum-phase W of the same gain.
    lag = StateSpace.from_tf([1], [1, 1])
    for num, den, value in (([1, 2], [1, 5], 3 / 6), ([1, -2], [1, -5], 3 / 6), ([1], [1, 5], 1 / 6)):
        weight = StateSpace.from_tf(num, den)
        assert_allclose(weighted_hankel_bound(lag, weight, None, 0), value / 2, rtol=1e-5)
        assert_allclose(weighted_hankel_bound(lag, weight, weight, 0), value**2 / 2, rtol=1e-5)


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize("feedthrough", [True, False])
def test_matrix_weights_keep_a_bound_below_a_reached_error(dt, feedthrough):
    model = random_system(3, 8, 2, 2, dt=dt)
    weights = [random_system(seed, 3, 2, 2, dt=dt, feedthrough=feedthrough) for seed in (4, 5)]
    result = loworder.reduce(model, 3, method="shmr-iterative", weights=weights, effort="quick")
    assert (0.5 if feedthrough else 0.1) * result.error < weighted_hankel_bound(model, *weights, 3) < result.error


def test_samples_and_bands_report_the_loewner_bound():
    model = random_system(3, 8, 2, 2)
    data = FrequencyData(OMEGA, transfer(model, 1j * OMEGA))
    assert_allclose(loworder.reduce(data, 2, method="loewner").lower_bound, oracle_hankel_values(model)[2], rtol=0.03)
    banded = loworder.reduce(model, 2, method="loewner", band=(0.3, 3))
    assert 0.2 * banded.error < banded.lower_bound < banded.error


@pytest.mark.parametrize("dt", [None, 0.1])
def test_the_weighted_hankel_bound_ignores_the_scale_of_the_states(dt):
    def scaled(g):
        t = 2.0 ** np.random.default_rng(0).integers(-30, 31, g.order)
        return StateSpace(g.A * t / t[:, None], g.B / t[:, None], g.C * t, g.D, dt=dt)

    model, weight = random_system(3, 8, 2, 2, dt=dt), random_system(4, 3, 2, 2, dt=dt, feedthrough=True)
    expected = weighted_hankel_bound(model, weight, None, 3)
    assert expected > 0
    assert_allclose(weighted_hankel_bound(scaled(model), scaled(weight), None, 3), expected, rtol=1e-6)
