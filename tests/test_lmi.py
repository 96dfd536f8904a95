import numpy as np
import pytest
import scipy.linalg as la

import loworder
from loworder import StateSpace
from loworder.lmi import feasible_pair

from published_models import KABAMBA
from support import difference, oracle_gramian, oracle_stable, random_system


def dual(g):
    return StateSpace(g.A.T, g.C.T, g.B.T, g.D.T, dt=g.dt)


def lyapunov(g, X):
    return g.A @ X @ g.A.T - X if g.dt else g.A @ X + X @ g.A.T


def size(E, norm):
    return np.sqrt(np.trace(E) if norm == "h2" else la.norm(E, 2))


def contraction(rng, shape, length, kind=2):
    M = rng.standard_normal(shape)
    return M * length / la.norm(M, kind)


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize("norm", ["h2", "l2", "l2linf"])
def test_the_pair_is_feasible_and_every_contraction_gives_a_stable_model_below_gamma(norm, dt):
    original, rng = random_system(2, 6, 3, 2, dt, feedthrough=True), np.random.default_rng(0)
    gamma = 1.05 * loworder.reduce(original, 3, method="bt", norm=norm).error
    pair, turn = feasible_pair(original, 3, gamma, norm), dual if norm == "l2" else lambda g: g
    g, S = turn(original), pair.X - pair.Z
    assert la.eigvalsh(lyapunov(g, pair.X) + g.B @ g.B.T)[-1] < 0 and la.eigvalsh(lyapunov(g, S))[-1] < 0
    assert np.linalg.matrix_rank(pair.Z) == pair.order == 3 and size(g.C @ S @ g.C.T, norm) < gamma
    for length in [0, *[0.999] * 20]:
        N = contraction(rng, pair.shapes[1], length, "fro" if norm == "h2" else 2)
        model = pair.model(contraction(rng, pair.shapes[0], length), N)
        e = turn(difference(original, model))
        assert oracle_stable(model) and not e.D.any() and size(e.C @ oracle_gramian(e) @ e.C.T, norm) < gamma


@pytest.mark.parametrize("dt", [None, 0.1])
def test_the_contractions_fill_the_certified_set(dt):
    g, rng = random_system(4, 6, 2, 2, dt), np.random.default_rng(1)
    pair = feasible_pair(g, 2, 1.2 * loworder.reduce(g, 2, method="bt", norm="h2").error)
    V, ball = pair._certificate.V, pair._certificate.dynamics
    P = np.block([[pair.X, V], [V.T, np.eye(2)]])
    for length in (0.999, 1.001) * 10:
        K = ball.at(contraction(rng, pair.shapes[0], length))
        e = difference(g, StateSpace(K[:, :2], K[:, 2:], g.C @ V, dt=dt))
        assert (la.eigvalsh(lyapunov(e, P) + e.B @ e.B.T)[-1] < 0) == (length < 1)


def test_a_stiff_model_close_to_its_optimum_and_order_zero():
    assert loworder.distance(KABAMBA, feasible_pair(KABAMBA, 1, 9.81, "l2").model([[0.5, 0.5]]), "l2") < 9.81
    assert feasible_pair(KABAMBA, 0, 101).model().order == 0


def test_bad_requests_name_their_cause():
    with pytest.raises(loworder.InputError, match="proved"):
        feasible_pair(KABAMBA, 1, 9.7)
    with pytest.raises(loworder.SolverError, match="least error found"):
        feasible_pair(KABAMBA, 1, 9.8)
    with pytest.raises(loworder.InputError, match="stable"):
        feasible_pair(StateSpace(1, 1, 1), 1, 1.0)
    with pytest.raises(loworder.InputError, match="below 1"):
        feasible_pair(KABAMBA, 1, 11).model([[1, 0]])
    with pytest.raises(loworder.InputError, match="shape"):
        feasible_pair(KABAMBA, 1, 11).model(N=np.zeros((2, 2)))


def test_hidden_and_badly_scaled_states():
    g, scale = random_system(0, 4), np.array([1e-3, 1, 1e3, 1, 1, 1])
    A = la.block_diag(g.A, -1, -2)
    A[4, 0] = A[1, 5] = 1  # no output sees one state, and no input reaches the other
    g = StateSpace(A * scale[:, None] / scale, np.append(g.B, [1, 0]) * scale, np.append(g.C, [0, 1]) / scale)
    gamma = 1.05 * loworder.reduce(g, 2, method="bt", norm="h2").error
    pair = feasible_pair(g, 2, gamma)
    assert la.eigvalsh((lyapunov(g, pair.X) + g.B @ g.B.T) / np.outer(scale, scale))[-1] < 0
    assert loworder.distance(g, pair.model(0.99 * np.eye(2, 3)), "h2") < gamma
