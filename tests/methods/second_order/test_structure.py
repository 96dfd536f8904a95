from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from numpy.testing import assert_allclose

import loworder
from loworder import InputError, SecondOrder
from loworder.methods.second_order.form import StructureForm, second_order, state_space
from loworder.transforms.schur_form import schur_system

from sparse_models import beam, beam_tip, chain, treat_as_large
from support import difference, oracle_h2, oracle_hankel_values, oracle_peak, transfer


def true_error(model, result, oracle=oracle_peak):
    return oracle(difference(model.first_order(), result.model.first_order()))


def reduced(model, order=None, **options):
    return loworder.reduce(model, order, keep_structure=True, effort="quick", **options)


@pytest.mark.parametrize("method", ["bt", "auto"])
@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("collocated", [False, True])
def test_result_is_symmetric_and_definite_with_a_true_error(monkeypatch, method, large, collocated):
    if large:
        treat_as_large(monkeypatch)
    model = chain(16, 0.2, collocated=collocated)
    result = reduced(model, 3, method=method)
    small = result.model
    assert result.order == len(small.M) == 3
    for matrix in (small.M, small.D, small.K):
        assert np.array_equal(matrix, matrix.T)
        assert la.eigvalsh(matrix)[0] > 0
    assert np.array_equal(small.C, small.B.T) == collocated
    assert result.error_kind == ("estimated" if large else "exact")
    assert_allclose(result.error, true_error(model, result), rtol=5e-3)
    assert_allclose(result.lower_bound, oracle_hankel_values(model.first_order())[6], rtol=2e-2)


def test_truncation_matches_pymor():
    from pymor.reductors.sobt import SOBTfvReductor

    model = chain(12, 0.2, collocated=False)
    theirs = SOBTfvReductor(model.to_pymor()).reduce(4).transfer_function.eval_tf(0.3j)
    assert_allclose(loworder.response(reduced(model, 4, method="bt").model, [0.3])[0], theirs, rtol=1e-5)


@pytest.mark.parametrize(("norm", "oracle"), [("hinf", oracle_peak), ("h2", oracle_h2)])
def test_auto_beats_truncation(norm, oracle):
    model = chain(16, 0.2, collocated=False)
    errors = [true_error(model, reduced(model, 2, norm=norm, method=method), oracle) for method in ("auto", "bt")]
    assert errors[0] < errors[1]


@pytest.mark.parametrize("norm", ["hinf", "h2"])
def test_hidden_single_oscillator_is_recovered(norm):
    # Three equal oscillators act as one, but their driven and their measured shapes differ.
    model = SecondOrder(np.eye(3), 0.1 * np.eye(3), np.diag([4.0, 4.0, 4.0]), [1.0, 2.0, 0.0], [0.0, 1.0, 3.0])
    small = reduced(model, 1, norm=norm).model
    assert_allclose([small.D.item(), small.K.item(), (small.C @ small.B).item()], [0.1, 4, 2], rtol=1e-6)


def test_basis_projects_the_matrices():
    model = chain(16)
    result = reduced(model, 4, method="bt")
    V, W = result.basis
    assert_allclose(W.T @ (model.M @ V), np.eye(4), atol=1e-12)
    assert_allclose(W.T @ (model.K @ V), result.model.K, atol=1e-12)


def test_static_deflection_is_kept():
    model = chain(16, 0.2, collocated=False)
    result = reduced(model, 2, keep_dc=True)
    assert_allclose(transfer(result.model.first_order(), [0.0]), transfer(model.first_order(), [0.0]), rtol=1e-9)


def test_rigid_body_mode_is_kept():
    model = chain(12, 0.3, free=True)
    result = reduced(model, 4)
    points = 1j * np.geomspace(1e-2, 10, 800)
    sweep = abs(transfer(model.first_order(), points) - transfer(result.model.first_order(), points))
    assert result.model.K[0, 0] == 0
    assert_allclose(result.error, sweep.max(), rtol=1e-2)
    with pytest.raises(InputError, match="order 1 or more"):
        reduced(model, 0)


def beam_error(result, omega, **options):
    return abs(transfer(result.model.first_order(), 1j * omega).ravel() - beam_tip(1j * omega, **options)).max()


def test_stiff_beam_is_reduced_with_its_true_error():
    result = reduced(beam(1024), 2, keep_dc=True)
    assert (result.stable, result.error_kind) == (True, "estimated")
    assert_allclose(result.error, beam_error(result, np.geomspace(0.1, 1e3, 3000)), rtol=0.02)
    assert_allclose(transfer(result.model.first_order(), [0.0]).item(), 1 / 3, rtol=1e-7)


@pytest.mark.parametrize(("elements", "alpha"), [(40, 0.0), (40, 0.5), (400, 0.0)])
def test_free_beam_keeps_both_rigid_modes(elements, alpha):
    result = reduced(beam(elements, alpha, free=True), 4, method="bt")
    assert_allclose(np.sqrt(result.model.K.diagonal()[:3]), [0, 0, 4.730041**2], rtol=1e-3)
    assert_allclose(result.error, beam_error(result, np.geomspace(1, 1e3, 3000), alpha=alpha, free=True), rtol=0.02)


def test_dense_form_of_a_stiff_beam_keeps_its_slow_modes():
    points = 1j * np.array([0.1, 3.5, 3.516, 3.53])
    found = schur_system(beam(128, 2**-4, 2**-20).first_order()).at(points)
    assert_allclose(found.ravel(), beam_tip(points, 2**-4, 2**-20), rtol=1e-7)


def test_band_error_of_a_free_beam_is_not_swamped_by_rounding():
    result = reduced(beam(800, 0.5, free=True), 5, band=(20.0, 70.0))
    assert_allclose(result.error, beam_error(result, np.linspace(20, 70, 3000), alpha=0.5, free=True), rtol=0.05)


def test_gyroscopic_term_stays_skew():
    base = chain(12, 0.2)
    skew = sp.diags_array([0.1, -0.1], offsets=[1, -1], shape=(12, 12))
    model = replace(base, D=base.D + skew)
    result = reduced(model, 4)
    V = result.basis[0]
    assert_allclose(result.model.D - result.model.D.T, 2 * V.T @ (skew @ V), atol=1e-12)
    assert_allclose(result.error, true_error(model, result), rtol=1e-6)


def test_orders_at_the_ends_and_a_tolerance():
    model = chain(6, 0.3)
    assert_allclose(reduced(model, 0).error, oracle_peak(model.first_order()), rtol=1e-7)
    assert reduced(model, 9).relative_error < 1e-12
    result = reduced(model, tol=0.05, method="bt")
    assert result.relative_error <= 0.05 < reduced(model, result.order - 1, method="bt").relative_error


@pytest.mark.parametrize("roles", [("tied", "zero"), ("zero", "tied"), ("free", "free")])
def test_jacobian_matches_finite_differences(roles):
    rng = np.random.default_rng(0)
    root, B = rng.standard_normal((3, 3)), rng.standard_normal((3, 2))
    C, Cv = ({"tied": B.T, "zero": 0 * B.T, "free": rng.standard_normal((2, 3))}[role] for role in roles)
    model = SecondOrder(np.eye(3), root @ root.T, np.diag([0.5, 2.0, 9.0]), B, C, Cv=Cv)
    form, x = StructureForm.of(roles, state_space(model, 1.0))
    points, (left, right) = np.array([0.4j, 2j]), rng.standard_normal((2, 2, 2)) + 0.3j
    assert_allclose(form.response(x, points), transfer(model.first_order(), points), rtol=1e-9)
    assert_allclose(second_order(form.model(x), 1.0, roles).D, model.D, rtol=1e-9)
    slopes = [
        (form.response(x + step, points) - form.response(x - step, points)) / 2e-6 for step in 1e-6 * np.eye(len(x))
    ]
    wanted = np.einsum("kp,xkpm,km->kx", left, np.array(slopes), right)
    assert_allclose(form.jacobian(x, points, left, right), wanted, rtol=1e-5, atol=1e-8)
