import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose

import loworder
from loworder import StateSpace
from loworder.analysis.bounds.h2 import WeightedGramians, h2_bound, rational_weights, weighted_energies
from loworder.transforms.schur_form import schur_system

from support import oracle_h2, random_system


def test_weights_and_energies_of_a_double_pole():
    nodes = np.array([1.0, 2.0, 4.0])
    assert_allclose(rational_weights(nodes), [[1 / 3, 2 / 3], [2, 1]])
    g = StateSpace.from_tf([1], [1, 2, 1])
    assert_allclose(
        weighted_energies(WeightedGramians.of(schur_system(g), nodes))[0], [0.23594823, 0.01405177], rtol=1e-6
    )
    assert h2_bound(g, 1) ** 2 == pytest.approx(1 / 8 - np.sqrt(3) / 16, rel=0.02)


def test_a_delay_of_two_steps():
    assert h2_bound(StateSpace.from_tf([1], [1, 0, 0], dt=1), 1) ** 2 == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize("dt", [None, 1.0])
def test_the_bound_at_order_zero_is_the_norm(dt):
    g = random_system(0, 9, 2, 3, dt)
    assert h2_bound(g, 0) == pytest.approx(oracle_h2(g), rel=1e-8)


@pytest.mark.parametrize("size", [2, 4, 8])
def test_the_bound_holds_on_rotated_jordan_blocks(size):
    Q = la.qr(np.random.default_rng(size).standard_normal((size, size)))[0]
    g = StateSpace(Q @ (np.eye(size, k=1) - np.eye(size)) @ Q.T, Q[:, -1], Q[:, 0])
    error = loworder.reduce(g, 1, norm="h2").error
    assert 0.3 * error < h2_bound(g, 1) < error
