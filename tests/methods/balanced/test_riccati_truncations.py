"""Stochastic, positive-real, bounded-real and LQG truncation."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose
from pymor.models.iosys import LTIModel
from pymor.reductors.bt import BRBTReductor, LQGBTReductor, PRBTReductor

import loworder
from loworder import StateSpace

from support import arrays, difference, oracle_peak, oracle_stable, random_system, transfer

POINTS = np.array([0.3 + 1j, 2j, 1.5])
AXIS = 1j * np.concatenate([[0], np.geomspace(1e-3, 1e4, 500)])


def passive(seed, kind, dt=None):
    g = random_system(seed, 8, 2, 2, dt, feedthrough=True)
    size = 1.05 * oracle_peak(g)
    return replace(g, C=g.C / size, D=g.D / size + np.eye(2) * (kind == "positive-real"))


def least_real_part(g):
    values = transfer(g, (1 + AXIS) / (1 - AXIS) if g.dt else AXIS)
    return np.linalg.eigvalsh(values + values.conj().swapaxes(1, 2)).min()


def fixed_model(dt=None):
    k = np.arange(1.0, 7)
    A = 2 * np.eye(6, k=1) - np.eye(6, k=-1) - np.diag(k)
    B, C = np.column_stack([np.ones(6), np.cos(k)]), [np.sin(k), 1 / k]
    return StateSpace(np.eye(6) + A / 5 if dt else A, B, C, [[1, 0.2], [0, 0.5]], dt=dt)


@pytest.mark.parametrize(
    ("method", "reductor"), [("positive-real", PRBTReductor), ("bounded-real", BRBTReductor), ("lqg", LQGBTReductor)]
)
def test_the_model_is_pymors(method, reductor):
    g = passive(0, method)
    if method != "positive-real":  # pyMOR leaves D out of these Riccati equations
        g = replace(g, C=g.C * (30 if method == "lqg" else 0.7), D=0 * g.D)
    A, B, C, D, E = reductor(LTIModel.from_matrices(*arrays(g))).reduce(3).to_abcde_matrices(format="dense")
    result = loworder.reduce(g, 3, method=f"{method}-bt")
    assert_allclose(transfer(result.model, POINTS), transfer(StateSpace(A, B, C, D, E=E), POINTS), rtol=1e-6)
    assert result.error <= (result.a_priori_bound or np.inf)


# Gr(2) from SLICOT's AB09HD and AB09ID, through bstmodred and btamodred of GNU Octave's control package 3.4.0.
@pytest.mark.parametrize(
    ("dt", "option", "expected"),
    [
        (None, "plain", [1.35721717801, -0.0409424978171, 0.778901595708, 0.403493779135]),
        (None, "floor", [1.35659140543, -0.0411764974196, 0.778584176837, 0.403217651107]),
        (None, "weights", [1.35574695112, -0.0428471343979, 0.779455309166, 0.40689939364]),
        (1.0, "weights", [1.62321905524, -0.303670003899, 2.01336033668, 0.394825264687]),
    ],
)
def test_stochastic_and_weighted_models_are_slicots(dt, option, expected):
    g, weight = fixed_model(dt), StateSpace(0.5 if dt else -0.5, 1, 1, 0.2, dt=dt)
    options = {
        "plain": {"method": "stochastic-bt"},
        "floor": {"method": "stochastic-bt", "floor": 0.7 / oracle_peak(g)},
        "weights": {"method": "weighted-bt", "weights": (weight, weight)},
    }
    assert_allclose(transfer(loworder.reduce(g, 3, **options[option]).model, [2.0]).ravel(), expected, rtol=1e-8)


@pytest.mark.parametrize("dt", [None, 0.5])
@pytest.mark.parametrize("kind", ["positive-real", "bounded-real"])
def test_passivity_is_kept_and_the_bound_holds(kind, dt):
    for seed, order in enumerate((0, 1, 4, 6, 7)):
        g = passive(seed, kind, dt)
        result = loworder.reduce(g, order, method=f"{kind}-bt", passive=kind)
        assert oracle_stable(result.model) and result.order == order
        assert least_real_part(result.model) >= 0 if kind == "positive-real" else oracle_peak(result.model) <= 1
        assert oracle_peak(difference(g, result.model)) <= (result.a_priori_bound or np.inf)
    assert result.a_priori_bound < 0.2


@pytest.mark.parametrize("grounded", [True, False])
def test_a_circuit_without_feedthrough_stays_passive_and_keeps_its_capacitance(grounded):
    n, rng = 10, np.random.default_rng(1)
    J = np.diag(rng.uniform(1, 2, n - 1), 1)
    losses = rng.uniform(0.1, 1, n) * (1 if grounded else np.arange(n) % 2 == 0)  # else Z(0) = 0 as well
    g = StateSpace(J - J.T - np.diag(losses), np.eye(n)[0], np.eye(n)[0])
    result = loworder.reduce(g, 4, method="positive-real-bt")
    assert result.notes == () and least_real_part(result.model) >= -1e-12
    assert_allclose(result.model.C @ result.model.B, 1, rtol=1e-9)
    limit = loworder.reduce(replace(g, D=[[1e-9]]), 4, method="positive-real-bt")
    assert_allclose(transfer(result.model, POINTS), transfer(limit.model, POINTS), rtol=2e-2)


def test_a_gain_that_touches_one_is_accepted():
    g = passive(2, "bounded-real")
    g = replace(g, C=g.C / oracle_peak(g), D=g.D / oracle_peak(g))
    assert oracle_peak(loworder.reduce(g, 5, method="bounded-real-bt").model) <= 1 + 1e-8


@pytest.mark.parametrize("kind", ["positive-real", "bounded-real"])
def test_an_active_model_is_refused(kind):
    g = passive(0, "bounded-real")
    with pytest.raises(loworder.InputError, match=f"not {kind}"):
        loworder.reduce(replace(g, C=3 * g.C), 3, method=f"{kind}-bt")


@pytest.mark.parametrize("dt", [None, 0.5])
def test_lqg_truncation_of_an_unstable_plant_is_within_meyers_bound(dt):
    g = random_system(1, 7, 2, 2, dt)
    g = replace(g, A=g.A * 1.3 if dt else g.A + np.eye(7))
    solve = la.solve_discrete_are if dt else la.solve_continuous_are
    X, Y = solve(g.A, g.B, g.C.T @ g.C, np.eye(2)), solve(g.A.T, g.C.T, g.B @ g.B.T, np.eye(2))
    dropped = np.sqrt(np.sort(la.eigvals(X @ Y).real)[:2])
    result = loworder.reduce(g, 5, method="lqg-bt")
    assert_allclose(result.a_priori_bound, min(2 * (dropped / np.hypot(1, dropped)).sum(), 1))
    assert not oracle_stable(g) and result.lower_bound <= result.error <= result.a_priori_bound


@pytest.mark.parametrize("dt", [None, 0.5])
def test_the_relative_error_is_below_greens_bound(dt):
    for seed, order in enumerate((2, 4, 6, 7)):
        g = passive(seed, "positive-real", dt)
        result = loworder.reduce(g, order, method="stochastic-bt", weights="relative")
        points = (1 + AXIS) / (1 - AXIS) if dt else AXIS
        relative = np.linalg.solve(transfer(g, points), transfer(difference(g, result.model), points))
        assert np.linalg.norm(relative, 2, axis=(1, 2)).max() <= result.error * (1 + 1e-8) + 1e-13  # its rounding
        assert result.error <= result.a_priori_bound * (1 + 1e-8) < np.inf


def test_stochastic_truncation_keeps_a_zero_in_the_right_half_plane():
    g = StateSpace.from_tf(np.poly([0.7, -2, -5, -30]), np.poly([-1, -3, -4, -20]))
    h = loworder.reduce(g, 2, method="stochastic-bt").model
    assert_allclose(la.eigvals(h.A - h.B @ h.C / h.D).real.max(), 0.7, rtol=1e-7)


def test_stochastic_truncation_says_when_it_needs_a_floor_and_takes_no_other_weight():
    g = random_system(0, 8, 3, 2)
    assert "floor" in loworder.reduce(g, 6, method="stochastic-bt").notes[0]
    with pytest.raises(loworder.InputError, match="floor"):
        loworder.reduce(g, 6, method="stochastic-bt", floor=0.0)
    with pytest.raises(loworder.InputError, match="relative"):
        loworder.reduce(g, 6, method="stochastic-bt", weights=(StateSpace(-1, 1, 1), None))
