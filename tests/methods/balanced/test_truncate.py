import numpy as np
import pytest
import slycot
from numpy.testing import assert_allclose

import loworder
from loworder import StateSpace

from support import arrays, difference, oracle_hankel_values, oracle_stable, random_system, swept_peak, transfer

POINTS = np.array([1.5 + 1j, 2j, 3.0])


def test_error_matches_closed_form_for_symmetric_system():
    # Both Gramians are the Cauchy matrix, and the upper bound is attained at s = 0.
    p = np.array([1.0, 3.0, 10.0, 30.0, 100.0])
    hankel = np.linalg.eigvalsh(1 / np.add.outer(p, p))[::-1]
    result = loworder.reduce(StateSpace(-np.diag(p), np.ones(5), np.ones(5)), order=2, method="bt")
    assert result.error_kind == "exact"
    assert_allclose([result.error, result.a_priori_bound], 2 * hankel[2:].sum(), rtol=1e-8)
    assert result.lower_bound == pytest.approx(hankel[2], rel=1e-8)


@pytest.mark.parametrize("dt", [None, 0.2])
def test_truncation_and_residualisation_match_slicot(dt):
    g, domain = random_system(1, 9, 2, 3, dt, feedthrough=True), "D" if dt else "C"
    truncated = StateSpace(*slycot.ab09ad(domain, "B", "N", 9, 3, 2, *arrays(g)[:3], nr=4)[1:4], g.D)
    residualised = StateSpace(*slycot.ab09nd(domain, "N", "N", 9, 3, 2, *arrays(g), nr=4)[1:5])
    for method, expected in (("bt", truncated), ("spa", residualised)):
        model = loworder.reduce(g, 4, method=method).model
        assert model.dt == dt
        assert_allclose(transfer(model, POINTS), transfer(expected, POINTS), rtol=1e-8)


def test_the_basis_is_in_the_users_coordinates():
    g, E = random_system(2, 7, 2, 2), np.diag(np.geomspace(1e-3, 1e3, 7))
    g = StateSpace(E @ (g.A + 0.5 * np.eye(7)), E @ g.B, g.C, E=E)
    result = loworder.reduce(g, 4, method="bt")
    V, W = result.basis
    assert not result.stable
    assert_allclose(W.T @ E @ V, np.eye(4), atol=1e-9)
    assert_allclose(W.T @ g.A @ V, result.model.A, atol=1e-9)
    assert_allclose(g.C @ V, result.model.C, atol=1e-9)


@pytest.mark.parametrize("dt", [None, 0.2])
@pytest.mark.parametrize(("shape", "order"), [((1, 1), 0), ((1, 1), 3), ((2, 3), 4), ((3, 1), 7)])
def test_hankel_approximation_is_optimal_and_within_glovers_bound(dt, shape, order):
    g = random_system(4, 8, *shape, dt, feedthrough=True)
    values, result = oracle_hankel_values(g), loworder.reduce(g, order, method="hankel")
    error = difference(g, result.model)
    assert oracle_hankel_values(error)[0] == pytest.approx(values[order], rel=1e-5)
    assert result.error == pytest.approx(swept_peak(error), rel=1e-7)
    assert result.error <= result.a_priori_bound * (1 + 1e-7) <= values[order:].sum() * (1 + 1e-5)


def test_hankel_approximation_leaves_an_uncoupled_weak_channel_small():
    g = StateSpace(np.diag([-1.0, -3, -20]), [[1, 0], [1, 0], [0, 0.01]], [[1, 1, 0], [0, 0, 0.01]])
    model = loworder.reduce(g, 1, method="hankel").model
    assert abs(transfer(model, POINTS)[:, 1, 1]).max() < 1e-4


@pytest.mark.parametrize("order", [1, 2, 3])
def test_hankel_approximation_with_repeated_singular_values(order):
    one = random_system(5, 3)
    g = StateSpace(*(np.kron(np.eye(2), M) for M in arrays(one)))
    result = loworder.reduce(g, order, method="hankel", norm="hankel")
    assert result.error == pytest.approx(oracle_hankel_values(one)[order // 2], rel=1e-7)


@pytest.mark.parametrize("method", ["bt", "spa", "hankel", "auto"])
def test_a_cut_among_the_equal_values_of_an_all_pass_is_stable(method):
    g = StateSpace.from_tf([1, -6, 18, -49, 36], [1, 6, 18, 49, 36])
    result = loworder.reduce(g, 2, method=method)
    assert oracle_stable(result.model)
    assert result.error <= (1.001 if method in ("hankel", "auto") else 2.001)
