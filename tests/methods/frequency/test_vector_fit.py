import numpy as np
import pytest
import scipy.linalg as la
import skrf
from numpy.testing import assert_allclose
from skrf.vectorFitting import VectorFitting

import loworder
from loworder import FrequencyData

from support import difference, oracle_h2, oracle_stable, random_system, transfer

OMEGA = np.concatenate([[0], np.geomspace(0.01, 30, 100)])
METHODS = ["vector-fit", "aaa"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("order", "outputs", "inputs"), [(1, 1, 1), (7, 1, 1), (6, 1, 3), (5, 3, 2)])
def test_the_poles_of_exact_samples_are_found(method, order, outputs, inputs):
    model = random_system(order, order, outputs, inputs, feedthrough=True)
    result = loworder.reduce(FrequencyData(OMEGA, transfer(model, 1j * OMEGA)), order, method=method)
    assert result.relative_error < 1e-8
    assert_allclose(np.poly(result.model.A), np.poly(model.A), rtol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_unstable_data_give_a_stable_model_with_its_pins(method):
    data = FrequencyData(OMEGA, 1 / (1j * OMEGA - 1) + 3 / (1j * OMEGA + 2))
    result = loworder.reduce(data, 3, method=method, keep_dc=True, keep_feedthrough=True)
    assert oracle_stable(result.model) and not result.model.D.any()
    assert_allclose(transfer(result.model, [0]).item(), 0.5, rtol=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_an_h2_fit_of_a_model_keeps_its_feedthrough(method):
    model = random_system(1, 9, 2, 2, feedthrough=True)
    result = loworder.reduce(model, 4, method=method, norm="h2")
    assert_allclose(result.error, oracle_h2(difference(model, result.model)), rtol=1e-6)


def test_vector_fitting_agrees_with_scikit_rf():
    omega = np.linspace(0.05, 8, 120)
    values = np.exp(-1j * omega) / (1j * omega + 1)
    peer = VectorFitting(skrf.Network(frequency=skrf.Frequency.from_f(omega / (2 * np.pi), unit="Hz"), s=values))
    peer.vector_fit(n_poles_real=1, n_poles_cmplx=2, enforce_dc=False)
    result = loworder.reduce(FrequencyData(omega, values), 5, method="vector-fit")
    poles = la.eigvals(result.model.A)
    assert_allclose(np.sort_complex(poles[poles.imag >= 0]), np.sort_complex(peer.poles), rtol=0.02)
