import numpy as np
import pytest
from numpy.testing import assert_allclose

from loworder.linalg.chebyshev import exponents
from loworder.methods.parametric.residual import FamilyResidual
from loworder.problem.sampler import Samples
from loworder.systems.box import Box
from loworder.systems.explicit import Explicit
from loworder.transforms.frame import Frame

from support import transfer


@pytest.mark.parametrize("dt", [None, 0.5])
def test_values_match_dense_solves_and_the_jacobian_finite_differences(dt):
    rng = np.random.default_rng(1)

    def complex_normal(*shape):
        return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)

    system, E = 0.04 * rng.standard_normal((4, 5, 6)), 0.04 * rng.standard_normal((4, 3, 3))
    system[0, :3, :3] -= 0.5 * np.eye(3)
    E[0] += np.eye(3)
    model = Explicit(Box.of([(0, 1), (1, 9)], ["linear", "log"]), exponents(1, 2), system, E, np.eye(4)[0], dt)
    thetas, owner, omega = np.array([[0.2, 2], [0.9, 7]]), np.array([0, 0, 1, 1]), np.array([0, 1, 0.3, 2])
    samples = Samples(omega, complex_normal(4, 2, 3), complex_normal(4, 2, 2), complex_normal(4, 3, 3))
    free = rng.random(system.shape) < 0.7
    residual = FamilyResidual(model, free, Frame(dt, 3.0, 0.2), thetas, owner, samples, model.box.unit(thetas))
    x, points = residual.x, np.exp(1j * omega * dt) if dt else 1j * omega

    direct = np.concatenate([transfer(model(thetas[k]), [point]) for k, point in zip(owner, points, strict=True)])
    assert_allclose(residual.values(x), samples.error(direct), atol=1e-12)
    rows, left, right, step = np.array([3, 0, 2]), complex_normal(3, 2), complex_normal(3, 3), rng.normal(size=len(x))
    change = (residual.values(x + 1e-6 * step) - residual.values(x - 1e-6 * step))[rows] / 2e-6
    wanted = np.einsum("kp,kpm,km->k", left, change, right)
    assert_allclose(residual.jacobian(x, rows, left, right) @ step, wanted, rtol=1e-6)
    assert residual.values(x + 5) is None
