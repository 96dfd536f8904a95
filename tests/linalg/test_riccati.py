import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose

from loworder import SolverError
from loworder.linalg.riccati import riccati

from support import oracle_peak, random_system


@pytest.mark.parametrize("seed", range(4))
def test_cross_term_and_unstable_plant_match_scipy(seed):
    rng = np.random.default_rng(seed)
    A, B, C, D = (rng.standard_normal(shape) for shape in ((7, 7), (7, 2), (3, 7), (3, 2)))
    Q, R, S = C.T @ C, np.eye(2) + D.T @ D, C.T @ D
    X, F = riccati(A, B, Q, R, S)
    assert_allclose(X, la.solve_continuous_are(A, B, Q, R, s=S), rtol=1e-8, atol=1e-9)
    assert la.eigvals(A + B @ F).real.max() < 0


def test_bounded_real_equation_is_solvable_only_above_the_norm():
    g = random_system(1, 6, 2, 2)
    peak = oracle_peak(g)
    X, F = riccati(g.A, g.B, g.C.T @ g.C, -((1.01 * peak) ** 2) * np.eye(2))
    assert_allclose(g.A.T @ X + X @ g.A + X @ g.B @ F, -g.C.T @ g.C, atol=1e-10)
    with pytest.raises(SolverError, match="no stabilising"):
        riccati(g.A, g.B, g.C.T @ g.C, -((0.99 * peak) ** 2) * np.eye(2))


@pytest.mark.parametrize("time", [1e-12, 1.0, 1e12])
def test_double_integrator_in_any_units(time):
    scale = np.array([1e-9, 1e7])
    A, B = time * np.array([[0, scale[1] / scale[0]], [0, 0]]), np.array([[0], [time / scale[1]]])
    X, _ = riccati(A, B, np.diag(scale**2), np.eye(1))
    assert_allclose(time * X / np.outer(scale, scale), [[3**0.5, 1], [1, 3**0.5]], rtol=1e-12)


def test_no_cost_mirrors_the_unstable_pole():
    assert_allclose(riccati(np.array([[3.0]]), np.array([[1e-9]]), np.zeros((1, 1)), np.eye(1)).F, [[-6e9]])


@pytest.mark.parametrize("pole", [0.0, 1.0])
def test_unreachable_pole_is_refused(pole):
    with pytest.raises(SolverError, match="no stabilising"):
        riccati(np.diag([pole, -1.0]), np.array([[0.0], [1.0]]), np.eye(2), np.eye(1))
