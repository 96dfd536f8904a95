import numpy as np
import pytest
from numpy.testing import assert_allclose

import loworder
from loworder import StateSpace

from support import difference, oracle_h2, random_system, transfer


@pytest.mark.parametrize("dt", [None, 1.0])
def test_the_fixed_point_interpolates_at_the_mirrored_poles(dt):
    g = random_system(2, 8, 2, 2, dt)
    result = loworder.reduce(g, 3, method="irka")
    assert (result.method, result.status) == ("interpolation", "converged")
    poles, X = np.linalg.eig(result.model.A)
    errors = transfer(difference(g, result.model), 1 / poles if dt else -poles)
    assert_allclose(np.einsum("kpm,km->kp", errors, np.linalg.solve(X, result.model.B)), 0, atol=1e-6)
    assert_allclose(np.einsum("pk,kpm->km", result.model.C @ X, errors), 0, atol=1e-6)
    assert result.history[-1] == pytest.approx(oracle_h2(difference(g, result.model)), rel=1e-7)


def test_the_start_decides_between_two_stationary_points():
    g = StateSpace.from_tf([10000, 5000], [1, 5000, 25])
    assert loworder.reduce(g, 1, method="interpolation").relative_error == pytest.approx(0.995, abs=1e-3)
    fast = loworder.reduce(g, 1, method="interpolation", start=StateSpace(-1000, 1, 1))
    assert fast.relative_error == pytest.approx(0.09850843, rel=1e-6)


def test_a_repelling_fixed_point_is_reported_and_the_start_is_not_lost():
    g = StateSpace.from_tf([2, -3, 0.5], [1, 11, 26, 16])
    result = loworder.reduce(g, 1, method="interpolation")
    assert result.stable
    assert result.error <= loworder.reduce(g, 1, method="bt", norm="h2").error * (1 + 1e-9)
