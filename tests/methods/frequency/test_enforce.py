import numpy as np
import pytest
from numpy.testing import assert_allclose

from loworder.methods.frequency.enforce import enforced
from loworder.methods.frequency.pole_residue import PoleResidue
from loworder.problem.pins import Pin
from loworder.problem.sampler import Samples

from support import oracle_peak, random_system, transfer

OMEGA = np.geomspace(0.05, 20, 60)


@pytest.mark.parametrize("seed", range(3))
def test_cuts_change_a_model_less_than_scaling_does(seed):
    model = random_system(seed, 7, 2, 2)
    scale = 1.3 / oracle_peak(model)
    model = type(model)(model.A, model.B, scale * model.C)
    values = transfer(model, 1j * OMEGA)
    passive = enforced(model, "bounded-real", Samples(OMEGA, values + 0.01))
    assert 0.9 < oracle_peak(passive) <= 1 + 1e-9
    assert np.linalg.norm(transfer(passive, 1j * OMEGA) - values) < (1 - 1 / 1.3) * np.linalg.norm(values)


def test_pins_and_symmetry_survive():
    coefficients = np.random.default_rng(0).standard_normal((6, 3, 3)) / 4
    coefficients[-1] = np.eye(3) / 2
    fit = PoleResidue(np.array([-0.2 + 1j, -0.3 + 3j, -5]), coefficients + coefficients.swapaxes(1, 2))
    pin = Pin(np.inf, np.eye(3))
    passive = enforced(fit, "positive-real", Samples(OMEGA, fit.at(OMEGA) + 0.01), [pin], symmetric=True)
    before, after = (transfer(model, 1j * np.linspace(0, 30, 3000)) for model in (fit.model(), passive))
    assert np.linalg.eigvalsh(before.real).min() < -0.5 and np.linalg.eigvalsh(after.real).min() >= -1e-9
    assert_allclose(after, after.swapaxes(1, 2), atol=1e-10)
    assert_allclose(passive.D, pin.value, atol=1e-10)
