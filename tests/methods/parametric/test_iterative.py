import numpy as np
import pytest

import loworder
from loworder import InputError, ParametricModel, StateSpace

from families import oracle_worst, two_resonances

FAMILY = ParametricModel(two_resonances, [(0, 1)])
VALUES = np.linspace(0, 1, 12)


def iterate(family, **options):
    return loworder.reduce(family, method="shmr-iterative", **{"effort": "quick", **options})


def test_a_fit_at_the_degree_of_the_family_is_exact():
    result = iterate(FAMILY, order=4, degree=2)
    assert result.stable and result.model.degree is not None
    assert max(result.history[-1], result.error, oracle_worst(FAMILY, result.model, VALUES)) < 1e-4


def test_a_true_reduction_nears_the_hankel_bound():
    result = iterate(FAMILY, order=2, degree=1)
    assert result.stable and 0.2142 < result.lower_bound <= result.error < 0.24
    assert result.error == pytest.approx(oracle_worst(FAMILY, result.model, np.linspace(0, 1, 31)), rel=0.01)


def test_a_dominant_pair_is_followed_until_it_turns_real():
    # Each factor has degree 1, so with one of them tracked degree 1 is exact; without, the printed error is 0.0557.
    result = iterate(FAMILY, order=4, degree=1, dominant=1)
    assert result.stable and oracle_worst(FAMILY, result.model, VALUES) < 1e-4


def test_sharp_resonances_that_cross_are_told_apart():
    def crossing(theta):
        first, second = [1, 0.02, 1 + 2 * theta[0]], [1, 0.08, 2.8 - theta[0]]
        return StateSpace.from_tf([1, 1], np.polymul(first, second))

    family = ParametricModel(crossing, (0, 1))
    result = iterate(family, order=4, degree=1, dominant=2)
    assert result.stable and result.relative_error < 1e-4


@pytest.mark.parametrize(("outputs", "inputs", "dt"), [(1, 2, None), (2, 2, 0.1)])
def test_channels_share_the_denominator(outputs, inputs, dt):
    A = [[[-0.2]], [[-0.3]], [[0.1]]]
    B, C, D = np.array([[1.0, 2.0]]), np.array([[3.0], [1.0]])[:outputs], np.eye(outputs, inputs)
    family = ParametricModel.affine(A, B, C, D, bounds=[(0, 1), (0, 1)], dt=dt)
    result = iterate(family, order=outputs, degree=1)
    assert result.stable and result.order == outputs and result.model.dt == dt
    assert oracle_worst(family, result.model, [(0, 1), (0.3, 0.6), (1, 0)]) < 1e-4


@pytest.mark.parametrize(
    ("dominant", "message"), [(2, "room for 0 to 1"), (-1, "room for"), (1, "has 0. Ask for fewer")]
)
def test_dominant_pairs_must_exist(dominant, message):
    family = ParametricModel.affine([-np.diag([1, 2, 3.0]), -np.eye(3)], np.ones(3), np.ones(3), bounds=(0, 1))
    with pytest.raises(InputError, match=message):
        iterate(family, order=2, dominant=dominant)
