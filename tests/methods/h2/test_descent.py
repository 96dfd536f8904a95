from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import loworder
from loworder import StateSpace
from loworder.methods.h2.lossless import Pair, PairError
from loworder.methods.h2.modal import h2_target
from loworder.transforms.schur_form import schur_system

from published_models import DISCRETE, KABAMBA, WILSON
from support import difference, oracle_gramian, oracle_h2, random_system


@pytest.mark.parametrize("diagonal", [True, False])
@pytest.mark.parametrize(("power", "slack"), [(1, None), (4, None), (np.inf, None), (1, 0.5), (np.inf, 1e-9)])
def test_the_gradient_along_input_normal_pairs_matches_differences(diagonal, power, slack):
    g = random_system(0, 40, 3, 2)
    target = h2_target(g) if diagonal else replace(h2_target(g), system=schur_system(g), diagonal=False)
    error = PairError(target, power, slack)
    assert target.diagonal == diagonal
    pair, K = Pair.of(random_system(1, 4, 3, 2)), np.random.default_rng(0).standard_normal((4, 2))
    value = error(pair)
    slope = (error(pair.moved(1e-6 * K)).cost - error(pair.moved(-1e-6 * K)).cost) / 2e-6
    assert_allclose(((value.by_B - value.by_A @ pair.B) * K).sum(), slope, rtol=1e-5)
    if slack != 0.5:
        e = difference(g, error.model(pair))
        assert_allclose(value.cost, np.linalg.norm(np.linalg.eigvalsh(e.C @ oracle_gramian(e) @ e.C.T), power))


@pytest.mark.parametrize(("model", "order", "optimum"), [(DISCRETE, 2, 0.089039), (WILSON, 1, 0.426825)])
def test_descent_reaches_the_published_optimum(model, order, optimum):
    result = loworder.reduce(model, order, method="h2-descent")
    assert_allclose(result.relative_error, optimum, atol=5e-7)
    assert result.status == "converged" and (np.diff(result.history) <= 1e-12).all()


@pytest.mark.parametrize("dt", [None, 0.1])
def test_descent_ends_at_a_stationary_point(dt):
    for seed in range(3):
        g = random_system(seed, 9, 2, 3, dt, feedthrough=True)
        result = loworder.reduce(g, 3, method="h2-descent")
        assert max(loworder.h2.optimality(g, result)) < 1e-5
        assert_allclose(result.history[-1], oracle_h2(difference(g, result.model)), rtol=1e-8)


def test_the_start_picks_the_minimum():
    assert loworder.reduce(KABAMBA, 1, method="h2-descent").error > 99
    assert loworder.reduce(KABAMBA, 1, method="h2-descent", start=StateSpace(-100, 1, 1)).error < 9.802


@pytest.mark.parametrize(
    "start", [StateSpace(-1, 1, 1), StateSpace(1, 1, 1), StateSpace(-np.eye(3), [1, 1, 1], [1, 1, 1])]
)
def test_a_short_unstable_or_redundant_start_is_completed(start):
    assert_allclose(loworder.reduce(WILSON, 3, method="h2-descent", start=start).relative_error, 0.00130472, rtol=1e-5)


def test_a_delay_whose_truncation_is_zero():
    # The best c / (z - a) for z^-4 removes the largest (1 - a^2) a^6, which is 27/256.
    delay = StateSpace(np.eye(4, k=1), np.eye(4)[3], np.eye(4)[0], dt=1.0)
    assert_allclose(loworder.reduce(delay, 1, method="h2-descent").error ** 2, 1 - 27 / 256)
