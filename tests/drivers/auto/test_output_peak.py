"""The L2, L2-Linf and Hankel norms: their values, their bounds and `auto`."""

import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose

import loworder
from loworder import StateSpace

from published_models import DISCRETE
from support import data_file, difference, oracle_gramian, oracle_hankel_values, random_system, transfer


def oracle(g, norm):
    g = StateSpace(g.A.T, g.C.T, g.B.T, g.D.T, dt=g.dt) if norm == "l2" else g
    return np.sqrt(la.norm(g.C @ oracle_gramian(g) @ g.C.T + g.D @ g.D.T, 2))


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize("norm", ["l2", "l2linf"])
def test_norms_and_weighted_distances_match_scipy(norm, dt):
    g, h = (random_system(seed, 5, 2, 3, dt, feedthrough=bool(dt)) for seed in (0, 1))
    e, left, right = difference(g, h), np.array([[1, 2], [0, 3.0]]), np.diag([1, 2, 5.0])
    assert_allclose(loworder.norm(g, norm), oracle(g, norm))
    weighted = StateSpace(e.A, e.B @ right, left @ e.C, left @ e.D @ right, dt=dt)
    assert_allclose(loworder.distance(g, h, norm, weights=(left, right)), oracle(weighted, norm))
    assert loworder.norm(StateSpace(-1, 1, 1, 1), norm) == loworder.norm(StateSpace(1, 1, 1), norm) == np.inf


@pytest.mark.parametrize(
    ("name", "order", "norm", "optimum", "bound"),
    [
        ("discrete", 2, "l2linf", 0.126721, 0.079),
        ("discrete", 2, "l2", 0.124843, 0.075),
        ("autm", 6, "l2linf", 0.22371, 0.106),
    ],
)
def test_auto_reaches_the_best_known_error(name, order, norm, optimum, bound):
    model = DISCRETE if name == "discrete" else loworder.load(data_file("control/autm.mat"))
    result = loworder.reduce(model, order, norm=norm)
    assert_allclose([result.error, oracle(difference(model, result.model), norm)], optimum, rtol=1e-5)
    assert bound < result.lower_bound < result.error <= result.truncation_error


@pytest.mark.parametrize("norm", ["h2", "l2", "l2linf"])
def test_the_bound_is_below_the_best_error_on_jordan_blocks(norm):
    for n, dt in ((2, None), (4, 1.0), (8, None)):
        rng = np.random.default_rng(n)
        Q, J = la.qr(rng.standard_normal((n, n)))[0], np.eye(n, k=1) + (0.5 if dt else -1) * np.eye(n)
        g = StateSpace(Q @ J @ Q.T, rng.standard_normal((n, 2)), rng.standard_normal((2, n)), dt=dt)
        result = loworder.reduce(g, n // 2, norm=norm, effort="quick")
        assert 0.2 * result.error < result.lower_bound < result.error and result.notes == ()


def test_the_bound_sees_one_strong_output():
    one = random_system(0)
    three = StateSpace(one.A, one.B, np.vstack([one.C, 0 * one.C, 0 * one.C]))
    h2, peak = (loworder.reduce(g, 2, method="bt", norm=norm) for g, norm in ((one, "h2"), (three, "l2linf")))
    assert_allclose(peak.lower_bound, h2.lower_bound, rtol=0.01)


@pytest.mark.parametrize(("norm", "shape", "order"), [("l2linf", (2, 2), 3), ("l2linf", (1, 3), 2), ("l2", (3, 1), 1)])
def test_the_static_gain_is_kept(norm, shape, order):
    g = random_system(5, 7, *shape, feedthrough=True)
    result = loworder.reduce(g, order, norm=norm, keep_dc=True, effort="quick")
    assert abs(transfer(difference(g, result.model), [0.0])).max() < 1e-11
    if min(shape) == 1:  # the norm is then the H2 norm
        assert_allclose(result.error, loworder.reduce(g, order, norm="h2", keep_dc=True).error, rtol=2e-3)


def test_in_discrete_time_the_feedthrough_helps_to_keep_the_static_gain():
    free, held = (
        loworder.reduce(DISCRETE, 2, norm="l2", keep_dc=True, keep_feedthrough=kept, effort="quick")
        for kept in (False, True)
    )
    for result in (free, held):
        assert abs(transfer(difference(DISCRETE, result.model), [1.0])).max() < 1e-11
    assert_allclose(free.history[-1], oracle(difference(DISCRETE, free.model), "l2"))
    assert free.error < 0.999 * held.error and not held.model.D.any()
    with pytest.raises(loworder.InputError, match="rank 2"):
        loworder.reduce(DISCRETE, 1, norm="l2", keep_dc=True, keep_feedthrough=True)


def test_weights_steer_the_result_and_a_start_is_never_lost():
    g, weights = random_system(6, 8, 2, 2), ([1, 20], None)
    weighted, plain = (loworder.reduce(g, 2, norm="l2linf", weights=w, effort="quick") for w in (weights, None))
    assert weighted.error < 0.9 * loworder.distance(g, plain, "l2linf", weights=weights)
    assert loworder.reduce(g, 2, norm="l2linf", start=plain, effort="quick").error <= plain.error * (1 + 1e-12)


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize("options", [{}, {"keep_dc": True}, {"keep_feedthrough": True}])
def test_auto_is_optimal_in_the_hankel_norm(dt, options):
    g = random_system(7, 8, 2, 3, dt, feedthrough=True)
    result = loworder.reduce(g, 3, norm="hankel", weights=([1, 4], None), **options)
    optimum = oracle_hankel_values(StateSpace(g.A, g.B, g.C * [[1], [4]], dt=dt))[3]
    assert_allclose([result.error, result.lower_bound], optimum, rtol=1e-7)
