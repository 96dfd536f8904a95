import numpy as np
import scipy.linalg as la
from numpy.testing import assert_allclose

from loworder import StateSpace
from loworder.analysis.bounds.adi import energy_floor, peak_floor
from loworder.linalg.adi import Adi, Shift
from loworder.linalg.pencil import Pencil

from sparse_models import rod
from support import oracle_gramian, oracle_hankel_values

ROUNDS = [[Shift(20 + 0j, 2), Shift(300 + 500j)], [Shift(4e3 + 0j), Shift(50 + 30j, 2)]]


def iterated(model, rounds):
    adi = Adi.start(Pencil.of(model.A, model.E), model.B, model.C)
    for shifts in rounds:
        adi = adi.advanced(shifts, lambda rows, left: rows)
    return adi


def test_factor_leaves_the_low_rank_lyapunov_residual():
    model = rod(20, 2, 3, drift=30)
    adi = iterated(model, ROUNDS)
    for Z, A, E, B, W in (
        (np.vstack(adi.right).T, model.A, model.E, model.B, adi.residuals[0]),
        (np.vstack(adi.left).T, model.A.T, model.E.T, model.C.T, adi.residuals[1]),
    ):
        product = (A @ Z) @ (E @ Z).T
        assert_allclose(product + product.T + B @ B.T, W @ W.T, atol=1e-11)
        identity = np.eye(B.shape[1])
        assert_allclose(A @ Z - E @ Z @ np.kron(adi.S, identity), -B @ np.kron(adi.l, identity), atol=1e-9)


def test_parallel_shifts_equal_sequential_ones_and_stay_below_the_gramian():
    model = rod(20, drift=30)
    factors = [np.vstack(iterated(model, rounds).right) for rounds in (ROUNDS, [[s] for r in ROUNDS for s in r])]
    together, in_turn = (Z.T @ Z for Z in factors)
    assert_allclose(together, in_turn, atol=1e-11 * abs(in_turn).max())
    assert la.eigvalsh(oracle_gramian(model) - together)[0] > -1e-11 * abs(together).max()


def test_few_shifts_give_valid_hankel_bounds():
    model = rod(20, drift=30)
    adi, values = iterated(model, ROUNDS[:1]), oracle_hankel_values(model)
    assert all(0 < peak_floor(adi, r) <= values[r] for r in range(6))


def test_energy_bound_of_one_pole_matches_its_closed_form():
    # G = 1 / (s + 1): the bound is sqrt(2 a e) / (2 (1 + a)), which is largest at a = 1.
    model = StateSpace([[-1.0]], [[1.0]], [[1.0]])
    adi = iterated(model, [[Shift(q + 0j)] for q in (0.5, 2.0, 3.0, 5.0, 8.0)])
    assert 0.93 < energy_floor(adi, 0) / (np.sqrt(2 * np.e) / 4) <= 1
    assert energy_floor(adi, 1) < 1e-12
