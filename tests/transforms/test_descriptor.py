import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from numpy.testing import assert_allclose

import loworder
from loworder import InputError, StateSpace
from loworder.transforms import descriptor
from loworder.transforms.descriptor import standard_form

from sparse_models import densified, ladder, rod
from support import data_file, random_system, transfer

POINTS = 1j * np.array([0.1, 1.3, 7.0])


def weierstrass(seed, chains, spread=0.0, dt=None):
    """Four finite poles and nilpotent chains of these lengths, in random coordinates and random units."""
    rng, finite = np.random.default_rng(seed), random_system(seed, 4, 2, 2)
    E, A = la.block_diag(np.eye(4), *(np.eye(k, k=1) for k in chains)), la.block_diag(finite.A, np.eye(sum(chains)))
    n = len(A)
    B, C = rng.standard_normal((n, 2)), rng.standard_normal((2, n))
    L, R = (10 ** rng.uniform(-spread, spread, (n, 1)) * la.qr(rng.standard_normal((n, n)))[0] for _ in "LR")
    return StateSpace(L @ A @ R.T, L @ B, C @ R.T, E=L @ E @ R.T, dt=dt), StateSpace(A, B, C, E=E, dt=dt)


@pytest.mark.parametrize("spread", [0, 9])
@pytest.mark.parametrize(
    ("chains", "states"), [((1,), 0), ((1, 1, 1), 0), ((2,), 2), ((2, 1), 2), ((2, 2, 2), 4), ((3,), 3), ((3, 2), 5)]
)
def test_split_matches_the_weierstrass_form_in_any_units(chains, states, spread):
    for seed in range(6):
        model, plain = weierstrass(seed, chains, spread)
        form = standard_form(model)
        assert_allclose(np.poly(form.proper.A), np.poly(plain.A[:4, :4]), rtol=1e-7)
        assert (form.polynomial.order if form.polynomial else 0) == states
        assert_allclose(loworder.response(model, POINTS.imag), transfer(plain, POINTS), rtol=1e-7)


@pytest.mark.parametrize("chains", [(1, 1), (2, 1), (3, 2)])
def test_bases_span_the_finite_deflating_subspaces(chains):
    model, _ = weierstrass(1, chains)
    form = standard_form(model)
    V, W, A = form.V, form.W, form.proper.A
    assert_allclose(W.T @ model.E @ V, np.eye(4), atol=1e-10)
    assert_allclose(model.A @ V, model.E @ V @ A, atol=1e-9)
    assert_allclose(W.T @ model.A, A @ W.T @ model.E, atol=1e-9)
    assert_allclose(model.C @ V, form.proper.C, atol=1e-9)


def test_chain_that_no_input_reaches_leaves_a_proper_model():
    for seed in range(8):
        rng, (_, plain) = np.random.default_rng(seed), weierstrass(seed, (2,))
        L, R = (la.qr(rng.standard_normal((6, 6)))[0] for _ in "LR")
        B = plain.B * (np.arange(6) < 5)[:, None]
        assert standard_form(StateSpace(L @ plain.A @ R, L @ B, plain.C @ R, E=L @ plain.E @ R)).polynomial is None


@pytest.mark.parametrize("num", [[1, 0], [2, 3, 5, 7], [1e-9, 1, 1e9, 1, 1], [1, 0, 0, 0, 0, 0, 1]])
@pytest.mark.parametrize("den", [[1], [1, 2]])
def test_improper_transfer_function_is_reproduced_and_kept(num, den):
    model = StateSpace.from_tf(num, den)
    values = np.polyval(num, POINTS) / np.polyval(den, POINTS)
    assert_allclose(loworder.response(model, POINTS.imag).ravel(), values, rtol=1e-9)
    result = loworder.reduce(model, model.order, method="bt")
    assert_allclose(transfer(result.model, POINTS).ravel(), values, rtol=1e-9)
    assert result.error < 1e-9 * abs(values).max()


def test_reduction_keeps_a_polynomial_part_of_several_channels():
    model, plain = weierstrass(3, (3, 2, 1))
    result = loworder.reduce(model, 7, method="bt")
    points = 1j * np.r_[0, np.geomspace(1e-2, 1e2, 400)]
    sweep = la.norm(transfer(plain, points) - transfer(result.model, points), 2, axis=(1, 2))
    assert result.model.E is not None
    assert_allclose(result.error, sweep.max(), rtol=2e-3)
    assert loworder.norm(model) == np.inf


@pytest.mark.parametrize("seed", range(5))
def test_singular_pencil_is_refused(seed):
    L, R = np.random.default_rng(seed).standard_normal((2, 4, 4))
    E, A = (la.block_diag([[1.0]], np.eye(1, 2, k), np.eye(2, 1, -k)) for k in (0, 1))  # Kronecker blocks
    with pytest.raises(InputError, match="singular"):
        loworder.norm(StateSpace(L @ A @ R, np.ones(4), np.ones(4), E=L @ E @ R))


def test_tiny_entries_of_an_invertible_E_are_fast_poles():
    model = StateSpace(-np.eye(3), np.ones(3), np.ones(3), E=np.diag([1, 1e-20, 1e20]))
    assert_allclose(np.sort(np.diag(standard_form(model).proper.A)), [-1e20, -1, -1e-20])


def test_symmetric_definite_pencil_stays_symmetric():
    model = densified(rod(12))
    A = standard_form(model).proper.A
    assert np.array_equal(A, A.T)
    assert_allclose(la.eigvalsh(A), la.eigvalsh(model.A, model.E), rtol=1e-11)


def test_circuit_keeps_the_capacitor_across_its_source():
    form = standard_form(ladder(10))
    assert form.proper.order == 9
    assert_allclose(transfer(form.polynomial, [3j]), 1.5j, atol=1e-14)


def test_sparse_model_with_few_dynamic_states_is_solved_exactly(monkeypatch):
    monkeypatch.setattr(descriptor, "SPARSE_FROM", 20)
    base = rod(60)
    model = StateSpace(base.A, base.B, base.C, E=sp.diags_array(1.0 * (np.arange(60) % 6 == 0)))
    result = loworder.reduce(model, 3, method="bt")
    points = 1j * np.r_[0, np.geomspace(1e-2, 1e4, 200)]
    sweep = la.norm(transfer(model, points) - transfer(result.model, points), 2, axis=(1, 2))
    V, W = result.basis
    assert result.error_kind == "exact"
    assert_allclose(result.error, sweep.max(), rtol=2e-3)
    assert_allclose(W.T @ (model.A @ V), result.model.A, atol=1e-9)


@pytest.mark.parametrize(("name", "improper", "omega"), [("MNA_1", True, 1e9), ("peec", False, 0.5)])
def test_circuit_benchmarks_have_no_spurious_poles(name, improper, omega):
    model = loworder.load(data_file(f"slicot/{name}.mat"))
    form = standard_form(model)
    assert la.eigvals(form.proper.A).real.max() < 0
    parts = [part for part in (form.proper, form.polynomial) if part is not None]
    assert len(parts) == 1 + improper
    wanted = transfer(model, [1j * omega])
    assert_allclose(sum(transfer(part, [1j * omega]) for part in parts), wanted, atol=1e-7 * abs(wanted).max())
