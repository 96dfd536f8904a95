import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose

from loworder.optim import conic
from loworder.optim.conic import Unknowns, block, minimise, stack

from support import oracle_peak, random_system

SOLVERS = ["dense", "clarabel"]


def mixed_program(seed, shape):
    """A minimax fit of complex matrices, with cones of every kind."""
    rng, unknowns = np.random.default_rng(seed), Unknowns()
    data = rng.standard_normal((2, 25, *shape)) + 1j * rng.standard_normal((2, 25, *shape))
    t, X, a = unknowns.new(), unknowns.new(*shape), unknowns.new()
    cones = [
        conic.gain_at_most(data[0] - X - a * data[1], t),
        conic.nonnegative(X - 0.1),
        conic.zero(X.sum() - 2),
        conic.modulus_at_most(a + 0.3j, 0.31),
    ]
    return t + 0.1 * a + 5, cones


@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (2, 2), (3, 2)])
@pytest.mark.parametrize("seed", range(2))
def test_both_solvers_find_the_optimum_and_its_dual(seed, shape):
    objective, cones = mixed_program(seed, shape)
    dense, sparse = (minimise(objective, cones, solver=solver) for solver in SOLVERS)
    assert dense.usable and sparse.usable
    assert_allclose(dense.objective, sparse.objective, rtol=1e-6)
    for found in (dense, sparse):
        paid = sum((cone.value * dual.conj()).real.sum() for cone, dual in zip(cones, found.duals, strict=True))
        lagrangian = (objective - paid).terms
        assert_allclose(lagrangian[1:], 0, atol=1e-6)
        assert_allclose(lagrangian[0], found.objective, rtol=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("order", [3, 10])
def test_the_bounded_real_lemma_gives_the_peak_gain(solver, order):
    g, unknowns = random_system(1, order, 2, 3, feedthrough=True), Unknowns()
    t = unknowns.new()
    P, (A, B, C, D) = unknowns.symmetric(order), (g.A, g.B, g.C, g.D)
    lemma = block([[-(A.T @ P + P @ A), -P @ B, C.T], [-B.T @ P, t * np.eye(3), D.T], [C, D, t * np.eye(2)]])
    found = minimise(t, [conic.semidefinite(lemma)], solver=solver)
    assert_allclose(found[t], oracle_peak(g), rtol=1e-5)


def test_the_smallest_circle_around_the_roots_of_unity():
    unknowns = Unknowns()
    radius, centre, _unused = unknowns.new(), unknowns.new(2), unknowns.new()
    points = 2 + 1j + 3 * np.exp(2j * np.pi * np.arange(40) / 40)
    cone = conic.modulus_at_most(points - centre[0] - 1j * centre[1] + 0 * _unused, radius)
    found = minimise(radius, [cone], solver="dense")
    assert_allclose([found[radius], *found[centre]], [3, 2, 1], rtol=1e-6)


def test_a_poor_program_gives_a_status():
    x = Unknowns().new()
    clash = [conic.modulus_at_most(x - np.arange(40.0), 1.0)]
    assert minimise(x, clash).status == "infeasible"
    assert minimise(x, clash, solver="dense").status == "failed"
    assert minimise(x, [conic.nonnegative(1 - x)]).status == "unbounded"
    assert minimise(x, [conic.nonnegative(x - np.nan)]).status == "failed"


def test_affine_arithmetic_commutes_with_evaluation():
    rng, unknowns = np.random.default_rng(0), Unknowns()
    t, v, X, P = unknowns.new(), unknowns.new(3), unknowns.new(2, 3), unknowns.symmetric(3)
    x, S = rng.standard_normal(unknowns.count), rng.standard_normal((5, 3, 3)) + 1j
    values = [part.at(x) for part in (t, v, X, P)]
    for formula in (
        lambda t, v, X, P: X @ S + t,
        lambda t, v, X, P: S @ P @ S - 2 * P.T / 3,
        lambda t, v, X, P: 1 - S[0] @ v + v @ S[1],
        lambda t, v, X, P: (S @ v).real * S[:, 0] + P[0] + P.trace(),
    ):
        assert_allclose(formula(t, v, X, P).at(x), formula(*values))
    assert_allclose(block([[X, 0], [0, P]]).at(x), la.block_diag(*values[2:]))
    assert_allclose(stack([t, v, 0.0]).at(x), np.column_stack([np.full(3, values[0]), values[1], np.zeros(3)]))
