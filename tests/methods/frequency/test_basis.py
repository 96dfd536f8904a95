import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose

from loworder.methods.frequency.basis import Basis
from loworder.methods.frequency.loewner import loewner_model
from loworder.methods.frequency.positivity import TwoSided

from support import oracle_gramian, random_system, transfer

OMEGA = np.geomspace(0.05, 20, 60)
POLES = np.array([-1, -1, -0.01 + 3j, -0.01 - 3j, -0.01 + 3j, -0.01 - 3j, -40])


def test_a_basis_of_repeated_poles_is_orthonormal():
    basis = Basis.of_poles(POLES)
    states = basis.model(np.eye(8))
    assert_allclose(oracle_gramian(states), np.eye(7), atol=1e-10)
    assert_allclose(basis.at(OMEGA), transfer(states, 1j * OMEGA), atol=1e-11)
    assert_allclose(basis.rows(np.array([np.inf])), np.eye(1, 8), atol=1e-30)


@pytest.mark.parametrize("inputs", [1, 3])
def test_a_model_lies_in_its_own_basis(inputs):
    model = random_system(0, 6, 2, inputs, feedthrough=True)
    basis = Basis.of_model(model)
    assert_allclose(basis.coefficients(model) @ basis.at(OMEGA), transfer(model, 1j * OMEGA), atol=1e-10)


def test_a_fraction_is_the_quotient_of_its_parts():
    basis, rng = Basis.of_model(random_system(0, 5, 2, 2)), np.random.default_rng(0)
    Y, X, Phi = rng.standard_normal((3, 7)), rng.standard_normal((2, 7)), basis.at(OMEGA)
    assert_allclose(transfer(basis.fraction(Y, X), 1j * OMEGA), Y @ Phi @ np.linalg.inv(X @ Phi), atol=1e-9)


def test_the_stable_zeros_of_a_squared_modulus_are_its_factor():
    basis, roots = Basis.of_poles(POLES[:4]), np.array([-0.3, -2, -0.5 + 1j, -0.5 - 1j])
    s = 1j * OMEGA[:, None]
    square = np.abs(np.prod((s - roots) / (s - POLES[:4]), axis=1)) ** 2
    coefficients = np.pad(la.lstsq(basis.rows(OMEGA).real, square)[0], (0, 4))
    found = TwoSided(basis, coefficients[None, None]).stable_basis().poles
    assert_allclose(np.sort_complex(found), np.sort_complex(roots), rtol=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_the_minima_show_a_barely_negative_stretch(seed):
    basis, coefficients = Basis.of_poles(POLES[1:4]), np.random.default_rng(seed).standard_normal((2, 2, 7))
    values = TwoSided(basis, coefficients).at(np.concatenate([np.linspace(0, 6, 30001), [np.inf]]))
    least = np.linalg.eigvalsh(values + values.conj().swapaxes(1, 2)).min() / 2
    coefficients[:, :, 0] -= (least + 1e-6) * np.eye(2)
    assert -1e-2 < TwoSided(basis, coefficients).minima()[1].min() < 0


@pytest.mark.parametrize("shape", [(1, 1), (2, 3)])
def test_the_loewner_model_recovers_a_model_with_feedthrough(shape):
    model, far = random_system(1, 5, *shape, feedthrough=True), 1j * np.array([0, 1e3])
    found = loewner_model(OMEGA, transfer(model, 1j * OMEGA), 9)
    assert found.order == 5
    assert_allclose(transfer(found, far), transfer(model, far), atol=1e-8)


def test_a_denominator_never_gets_more_than_half_of_the_zeros():
    # Both zeros of the second diagonal entry are stable, as rounding can make them.
    basis = Basis.of_poles(np.array([-1 + 0j]))
    a = TwoSided(basis, np.array([[[1, 2, 0], [0, 0, 0]], [[0, 0, 0], [1, -2, 3]]], float))
    zeros = np.sort(a.zeros().real)
    assert (zeros < 0).sum() == 3
    assert_allclose(np.sort(a.stable_basis().poles.real), zeros[:2])
