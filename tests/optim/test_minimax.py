import numpy as np
import pytest
from numpy.testing import assert_allclose

from loworder.methods.minimax.residual import FormResidual, Lft
from loworder.methods.minimax.sections import Sections
from loworder.optim.minimax import descend

from support import random_system, transfer


class Linear:
    """E = offset - terms @ x, with the optional constraint x[0] = first."""

    def __init__(self, offset, terms, first=None):
        self.offset, self.terms, self.first = offset + 0j, terms + 0j, first

    def values(self, x):
        return self.offset - self.terms @ x

    def jacobian(self, x, rows, left, right):
        return -np.einsum("kp,kpmx,km->kx", left, self.terms[rows], right)

    def equalities(self, x):
        return None if self.first is None else (x[:1] - self.first, np.eye(1, len(x)))


def minimax(residual, size):
    x = np.zeros(size)
    for power in (2, 8, 64, 512, 4096):
        x, peak, *_ = descend(residual, x, power, 60, 1e-9)
    return x, peak


def test_chebyshevs_polynomial():
    t = np.cos(np.linspace(0, np.pi, 201))[:, None, None]
    x, peak = minimax(Linear(t**4, t[..., None] ** np.arange(4)), 4)
    assert peak == pytest.approx(1 / 8, rel=1e-3)
    assert_allclose(x, [-1 / 8, 0, 1, 0], atol=1e-3)


def test_an_equality_is_met_exactly():
    t = np.linspace(0, 1, 101)[:, None, None]
    x, peak = minimax(Linear(t**2, t[..., None] ** np.arange(2), first=0.0), 2)
    assert abs(x[0]) < 1e-14
    assert peak == pytest.approx(3 - 2 * np.sqrt(2), rel=1e-3)


@pytest.mark.parametrize("shape", [(3, 3), (4, 2), (2, 4)])
def test_parrotts_completion(shape):
    M = np.random.default_rng(0).standard_normal(shape)
    corner = np.zeros((1, *shape, 1))
    corner[0, 0, 0] = 1
    assert minimax(Linear(M[None], corner), 1)[1] == pytest.approx(
        max(np.linalg.norm(N, 2) for N in (M[1:], M[:, 1:])), rel=1e-3
    )


@pytest.mark.parametrize("order", [0, 1, 4, 7])
def test_sections_reproduce_a_model_and_their_jacobian_matches_differences(order):
    g = random_system(order, order or 1, 2, 3, feedthrough=True)
    g = g if order else type(g)([], [], [], g.D)
    (form, x), rng = Sections.of(g), np.random.default_rng(0)
    omega = np.array([0, 0.4, 2.0, 30])
    assert_allclose(form.response(x, 1j * omega), transfer(g, 1j * omega), rtol=1e-9)
    assert_allclose(transfer(form.model(x), 1j * omega), transfer(g, 1j * omega), rtol=1e-9)

    def draw(*shape):
        return rng.standard_normal((4, *shape, 2)) @ [1, 1j]

    residual = FormResidual(form, Lft(omega, draw(3, 2), draw(3, 2), draw(3, 2), 0.1 * draw(3, 2)))
    left, right = draw(3), draw(2)
    changes = [(residual.values(x + step) - residual.values(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]
    expected = np.einsum("kp,xkpm,km->kx", left, changes, right)
    assert_allclose(residual.jacobian(x, np.arange(4), left, right), expected, atol=1e-6 * abs(expected).max())
