import numpy as np
import pytest
from numpy.testing import assert_allclose

import loworder
from loworder import InputError, SecondOrder


def test_oscillator_matches_its_closed_form():
    model = SecondOrder(2.0, 3.0, 4.0, 1.0, 5.0, Cv=6.0)
    assert_allclose(loworder.response(model, [1.0]).item(), (5 + 6j) / (2 + 3j))
    assert_allclose(loworder.norm(SecondOrder(2.0, 3.0, 4.0, 1.0), "h2") ** 2, 1 / (2 * 3 * 4))


def test_without_keep_structure_the_result_is_a_state_space_model():
    model = SecondOrder(np.eye(3), np.eye(3), np.diag([1.0, 4, 9]), np.ones(3))
    result = loworder.reduce(model, 3, method="bt")
    assert (result.model.A.shape, result.original_order) == ((3, 3), 6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"K": np.eye(3)}, "K has shape"),
        ({"B": np.ones(3)}, "one row for each"),
        ({"Cv": np.ones((3, 2)), "C": np.ones(2)}, "Cv has shape"),
        ({"D": np.full((2, 2), np.nan)}, "NaN"),
        ({"dt": 0.1}, "continuous time"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        SecondOrder(**{"M": np.eye(2), "D": np.eye(2), "K": np.eye(2), "B": np.ones(2), **change})
