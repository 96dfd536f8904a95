import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose

import loworder
from loworder import StateSpace
from loworder.methods.balanced.time_limited import window_factor
from loworder.methods.balanced.weighted import weighted_factors
from loworder.problem.weighting import Weighting

from support import oracle_gramian, oracle_stable, random_system, transfer

POINTS = np.array([0.3 + 1j, 2j, 1.5])
DOMAINS = pytest.mark.parametrize("dt", [None, 0.1])


def dual(g):
    return StateSpace(g.A.T, g.C.T, g.B.T, g.D.T, dt=g.dt)


def driven_gramian(g, weight):
    A = np.block([[g.A, g.B @ weight.C], [np.zeros((weight.order, g.order)), weight.A]])
    series = StateSpace(A, np.vstack([g.B @ weight.D, weight.B]), np.ones((1, len(A))), dt=g.dt)
    return oracle_gramian(series)[: g.order, : g.order]


def band_gramian(g, low, high):
    """The closed form with a matrix logarithm."""
    I = np.eye(g.order)
    if g.dt:
        ends = [w * g.dt / 2 * I + la.logm(I - g.A * np.exp(-1j * w * g.dt)).imag for w in (low, high)]
    else:
        ends = [la.logm(1j * w * I - g.A).imag if w < np.inf else np.pi / 2 * I for w in (low, high)]
    half = (ends[1] - ends[0]) / np.pi @ oracle_gramian(g)
    return half + half.T


def truncated(g, P, Q, order):
    """The projection on the dominant eigenspace of P Q."""
    values, left, right = la.eig(P @ Q, left=True)
    V, W = (vectors[:, np.argsort(-values.real)[:order]].real for vectors in (right, left))
    W = la.solve(W.T @ V, W.T)
    return StateSpace(W @ g.A @ V, W @ g.B, g.C @ V, g.D, dt=g.dt)


@DOMAINS
def test_enns_method_matches_scipy_gramians(dt):
    g, left, right = (random_system(k, n, p, m, dt, True) for k, n, p, m in ((0, 8, 2, 3), (1, 2, 2, 2), (2, 3, 3, 3)))
    expected = truncated(g, driven_gramian(g, right), driven_gramian(dual(g), dual(left)), 4)
    result = loworder.reduce(g, 4, method="weighted-bt", weights=(left, right))
    assert_allclose(transfer(result.model, POINTS), transfer(expected, POINTS), rtol=1e-7)
    V, W = result.basis
    assert_allclose(W.T @ g.A @ V, result.model.A, atol=1e-9)


def test_only_the_gain_of_a_weight_counts():
    g = random_system(3)
    stable, mirrored = (StateSpace.from_tf([1, 3], [1, pole]) for pole in (0.5, -0.5))
    (R1, _), (R2, _) = (weighted_factors(g, Weighting(input=weight)) for weight in (stable, mirrored))
    assert_allclose(R2 @ R2.T, R1 @ R1.T, rtol=1e-7)


@pytest.mark.parametrize(("dt", "band"), [(None, (0.5, 2.0)), (None, (1.0, np.inf)), (0.1, (3.0, 20.0))])
def test_band_gramians_match_the_logarithm_formula(dt, band):
    g = random_system(4, 8, 2, 3, dt)
    R, L = weighted_factors(g, Weighting(band=band))
    assert_allclose(R @ R.T, band_gramian(g, *band), atol=1e-8)
    assert_allclose(L @ L.T, band_gramian(dual(g), *band), atol=1e-8)


def test_a_band_keeps_the_weak_resonance_inside_it():
    g = StateSpace.from_tf([1, 0.02, 100], np.polymul([1, 2e-3, 1], [1, 2e-3, 99]))
    result = loworder.reduce(g, 2, method="frequency-limited-bt", band=(9, 11))
    assert_allclose(abs(la.eigvals(result.model.A)), np.sqrt(99), rtol=1e-4)
    assert result.error < 0.05 * loworder.distance(g, loworder.reduce(g, 2, method="bt"), band=(9, 11))


def test_an_unstable_truncation_is_mended_and_says_so():
    unstable = mirrored = 0
    for seed in range(20):
        g = random_system(seed)
        plain = truncated(g, band_gramian(g, 1, 2), band_gramian(dual(g), 1, 2), 3)
        result = loworder.reduce(g, 3, method="frequency-limited-bt", band=(1, 2))
        assert oracle_stable(result.model) and result.order == 3
        assert any("truncation is unstable" in note for note in result.notes) != oracle_stable(plain)
        if any("mirrored" in note for note in result.notes):
            poles = np.linalg.eigvals(plain.A)
            assert_allclose(np.sort(np.linalg.eigvals(result.model.A).real), np.sort(-abs(poles.real)), rtol=1e-5)
            mirrored += 1
        unstable += not oracle_stable(plain)
    assert unstable and mirrored


@DOMAINS
@pytest.mark.parametrize("window", [(0, 0.7), (0.3, 2.6), (0, 1e9)])
def test_window_gramian_is_a_difference_of_gramians(dt, window):
    g = random_system(5, 8, 2, 3, dt)
    first, last = (np.linalg.matrix_power(g.A, round(t / dt)) if dt else la.expm(g.A * t) for t in window)
    P, R = oracle_gramian(g), window_factor(g, *window)
    assert_allclose(R @ R.T, first @ P @ first.T - last @ P @ last.T, atol=1e-10)


def test_a_short_window_keeps_the_fast_pole():
    g = StateSpace(np.diag([-0.01, -100.0]), [0.3, 10], [0.3, 10])
    fast = loworder.reduce(g, 1, method="time-limited-bt", t_end=0.02)
    assert_allclose(fast.model.A, -100, rtol=0.01)
    assert loworder.reduce(g, 1, method="bt").model.A > -1


@pytest.mark.parametrize("window", [{}, {"t_end": -1.0}, {"t_start": 2.0, "t_end": 1.0}, {"t_end": 0.01}])
def test_a_missing_or_empty_window_is_refused(window):
    with pytest.raises(loworder.InputError, match="t_end"):
        loworder.reduce(random_system(0, dt=0.1), 2, method="time-limited-bt", **window)
