import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose

from loworder.linalg.lyapunov import lyapunov_factor, real_factor, triangular_sylvester
from loworder.linalg.realisation import shifted_solve
from loworder.linalg.schur import Rotation, eigenvectors, real_schur
from loworder.linalg.stacks import gains

from support import random_system


def triangular_pair(order, dt=None):
    g = random_system(order, order, 1, 3, dt)
    T, Z = la.schur(g.A, output="complex")
    return T, Z.conj().T @ g.B, Z


@pytest.mark.parametrize("order", [1, 5, 75])
@pytest.mark.parametrize("dt", [None, 1.0])
def test_factor_gives_scipys_gramian(order, dt):
    T, B, Z = triangular_pair(order, dt)
    W = B @ B.conj().T
    P = la.solve_discrete_lyapunov(T, W) if dt else la.solve_continuous_lyapunov(T, -W)
    U = lyapunov_factor(T, B, bool(dt)).U
    assert not np.tril(U, -1).any()
    assert_allclose(U @ U.conj().T, P, atol=1e-11 * abs(P).max())
    R = real_factor(Z @ U)
    assert_allclose(R @ R.T, Z @ P @ Z.conj().T, atol=1e-11 * abs(P).max())


def test_factor_survives_rows_that_underflow():
    poles = np.arange(1.0, 601)
    U = lyapunov_factor(np.diag(-poles + 0j), np.ones((600, 1))).U
    assert_allclose(U @ U.conj().T, 1 / np.add.outer(poles, poles), rtol=1e-9)


def test_sylvester_and_shifted_solves():
    (T, _, _), (S, _, _) = triangular_pair(70), triangular_pair(40)
    F = np.random.default_rng(0).standard_normal((70, 40))
    assert_allclose(triangular_sylvester(T, S, F), la.solve_sylvester(T, S.conj().T, F), atol=1e-11)
    for count in (2, 40):
        shifts = 1j * np.arange(count)
        expected = [la.solve(s * np.eye(70) - T, F[:, k]) for k, s in enumerate(shifts)]
        assert_allclose(shifted_solve(T, shifts, F[:, :count]).T, expected, atol=1e-11)


def test_schur_form_of_a_permuted_block_triangular_matrix_keeps_a_slow_pole():
    rng = np.random.default_rng(1)
    A = np.triu(rng.standard_normal((7, 7)), 1) + la.block_diag(
        1e8 * rng.standard_normal((4, 4)), -1e-12, [[0, 1], [-4, 0]]
    )
    order = rng.permutation(7)
    A = A[np.ix_(order, order)]
    T, Z, _ = real_schur(A)
    assert_allclose(Z @ T @ Z.T, A, atol=1e-6)
    assert -1e-12 in Rotation(T).poles(T)


def test_eigenvectors():
    T = triangular_pair(60)[0]
    X = eigenvectors(T)
    assert_allclose(T @ X, X * T.diagonal(), atol=1e-10 * abs(X).max())


@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (2, 2), (4, 2), (3, 5)])
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_gains_are_spectral_norms(shape, scale):
    stack = np.random.default_rng(0).standard_normal((6, *shape, 2)) @ [1, 1j]
    stack[0] = 0
    assert_allclose(gains(scale * stack) / scale, np.linalg.norm(stack, 2, axis=(1, 2)), rtol=1e-12)
