import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose
from pymor.models.iosys import LTIModel
from pymor.reductors.mt import MTReductor

import loworder
from loworder import StateSpace

from support import arrays, difference, oracle_peak, random_system, transfer

POINTS = np.array([0.3 + 1j, 2j, 1.5])


def resonances():
    """Natural frequencies 1, 10 and 100, with damping ratios 0.5, 0.01 and 0.1 and dominances 1, 5 and 50."""
    blocks = [
        w * np.array([[-z, np.sqrt(1 - z * z)], [-np.sqrt(1 - z * z), -z]])
        for w, z in ((1, 0.5), (10, 0.01), (100, 0.1))
    ]
    return StateSpace(la.block_diag(*blocks), [1, 0, 1, 0, 1000, 0], [1, 0, 1, 0, 1, 0])


@pytest.mark.parametrize(
    ("options", "frequency"),
    [({}, 100), ({"rule": "slowest"}, 1), ({"band": (0.5, 20)}, 10), ({"damping": 0.05}, 10), ({"band": (0, 2)}, 1)],
)
def test_the_rule_and_the_region_choose_the_poles(options, frequency):
    result = loworder.reduce(resonances(), 2, method="modal", **options)
    assert_allclose(abs(la.eigvals(result.model.A)), frequency)


@pytest.mark.parametrize(("rule", "which"), [("dominant", "NR"), ("slowest", "SM")])
def test_the_model_is_pymors(rule, which):
    g = random_system(2, 10, 2, 2)  # with real poles, since pyMOR 2026.1 keeps the wrong ones among complex pairs
    g = StateSpace(0.3 * np.triu(g.A, 1) - np.diag([3, 1, 9, 5, 4, 6, 7, 8, 2, 10]), g.B, g.C)
    result = loworder.reduce(g, 5, method="modal", rule=rule)
    theirs = MTReductor(LTIModel.from_matrices(*arrays(g))).reduce(5, decomposition="eig", which=which)
    A, B, C, D, E = theirs.to_abcde_matrices(format="dense")
    assert_allclose(transfer(result.model, POINTS), transfer(StateSpace(A, B, C, D, E=E), POINTS), rtol=1e-8)


def test_the_dominant_modes_and_the_bound_match_partial_fractions():
    g = random_system(2, 10, 2, 2)
    poles, vectors = la.eig(g.A)
    dominance = la.norm(g.C @ vectors, axis=0) * la.norm(la.solve(vectors, g.B), axis=1) / -poles.real
    ranked, result = np.argsort(-dominance), loworder.reduce(g, 5, method="modal")
    assert_allclose(np.sort(la.eigvals(result.model.A).real), np.sort(poles[ranked[:5]].real))
    assert_allclose(result.a_priori_bound, dominance[ranked[5:]].sum())


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize("keep_dc", [False, True])
def test_poles_are_kept_exactly_and_the_bound_holds(dt, keep_dc):
    for seed in range(3):
        g = random_system(seed, 9, 2, 3, dt, feedthrough=True)
        result = loworder.reduce(g, 5, method="modal", keep_dc=keep_dc)
        assert result.order >= 4
        assert abs(la.eigvals(result.model.A)[:, None] - la.eigvals(g.A)).min(axis=1).max() < 1e-12
        assert oracle_peak(difference(g, result.model)) <= result.a_priori_bound
        assert not keep_dc or abs(transfer(difference(g, result.model), [1.0 if dt else 0.0])).max() < 1e-12


def test_a_jordan_block_stays_whole():
    Q = la.qr(np.random.default_rng(0).standard_normal((5, 5)))[0]
    A = la.block_diag(np.eye(3, k=1) - np.eye(3), -4, -9)
    g = StateSpace(Q @ A @ Q.T, Q @ [0, 0, 1, 0.5, 0.1], Q @ [1, 0, 0, 0.5, 0.1])
    assert_allclose(transfer(loworder.reduce(g, 3, method="modal").model, POINTS).ravel(), (POINTS + 1) ** -3.0)
    result = loworder.reduce(g, 2, method="modal")
    assert_allclose(np.sort(la.eigvals(result.model.A).real), [-9, -4])
    assert_allclose(result.a_priori_bound, 1)


def test_a_repeated_pole_takes_only_the_states_that_its_residue_needs():
    Q = la.qr(np.random.default_rng(1).standard_normal((6, 6)))[0]
    g = StateSpace(-Q @ np.diag([1, 1, 1, 2, 3, 0.5]) @ Q.T, Q @ [1, 1, 1, 1, 1, 0], Q @ np.ones(6))
    for rule in ("dominant", "slowest"):
        result = loworder.reduce(g, 2, method="modal", rule=rule)
        assert_allclose(transfer(result.model, POINTS).ravel(), 3 / (POINTS + 1) + 1 / (POINTS + 2))
        assert_allclose([result.error, result.a_priori_bound], 1 / 3)
        assert_allclose(result.basis[1].T @ g.A @ result.basis[0], result.model.A, atol=1e-12)
