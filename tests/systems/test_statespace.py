import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import loworder
from loworder import InputError, StateSpace

from support import random_system, transfer

A, B, C = np.array([[-3, 1], [1, -2]]), np.array([[200], [0]]), np.array([[100, 150]])


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, sp.csr_matrix, sp.coo_array, sp.lil_array, sp.dia_array])
def test_any_array_type_gives_the_same_model(form):
    model = StateSpace(
        form(A.astype(np.int16)), form(B.astype(np.uint8)), form(C.astype(np.float32)), E=form(2 * np.eye(2))
    )
    assert_allclose(loworder.response(model, [0.0])[0], C @ np.linalg.solve(-A, B))
    assert (model.order, model.inputs, model.outputs) == (2, 1, 1)


def test_the_model_is_a_frozen_copy():
    given = A.astype(float)
    model = StateSpace(given, B, C)
    given[0, 0] = 7
    assert model.A[0, 0] == -3
    with pytest.raises(ValueError, match="read-only"):
        model.A[0, 0] = 1
    with pytest.raises(FrozenInstanceError):
        model.dt = 1


def test_caches_are_not_pickled():
    model = random_system(0, 30)
    size = len(pickle.dumps(model))
    loworder.hankel_singular_values(model)
    assert len(pickle.dumps(model)) == size


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"A": [[np.nan, 0], [0, 1]]}, "NaN or infinite"),
        ({"A": sp.csc_array([[np.inf, 0], [0, 1]])}, "NaN or infinite"),
        ({"A": A * 1j}, "complex"),
        ({"A": sp.csc_array(A * 1j)}, "complex"),
        ({"A": [[1, 2, 3], [4, 5, 6]]}, "square"),
        ({"A": [[1, 2], [3]]}, "rectangular"),
        ({"B": np.ones((3, 1))}, "one row for each state"),
        ({"C": np.ones((1, 3))}, "one column for each state"),
        ({"C": [["a", "b"]]}, "numbers"),
        ({"D": np.ones((2, 2))}, "outputs, inputs"),
        ({"E": np.eye(3)}, "must be equal"),
        ({"dt": -1}, "sample time"),
        ({"kind": "T"}, "Choose from"),
        ({"z0": -50}, "positive"),
        ({"input_names": ["a", "b"]}, "2 names"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        StateSpace(**{"A": A, "B": B, "C": C} | arguments)


def test_no_states():
    model = StateSpace([], [], [], [[3.0, 4.0]])
    assert (model.order, loworder.norm(model)) == (0, pytest.approx(5))
    assert loworder.reduce(model, 2).error == 0


@pytest.mark.parametrize("corner", [1e-4, 1.0, 1e5])
def test_long_coefficient_lists(corner):
    poles = corner * np.exp(1j * np.pi * (np.arange(10) + 5.5) / 10)  # Butterworth: 40 decades and more
    model = StateSpace.from_tf([corner**10], np.poly(poles).real)
    assert loworder.norm(model) == pytest.approx(1, rel=1e-8)
    assert loworder.norm(model, "h2") == pytest.approx(np.sqrt(corner / 20 / np.sin(np.pi / 20)), rel=1e-8)


def test_exact_common_factors_cancel():
    model = StateSpace.from_tf(np.polymul([1, -2, 0], [3, 1]), np.polymul([1, -2, 0], [1, 3, 2]))
    assert model.order == 2
    assert_allclose(transfer(model, [1j]).ravel(), (3j + 1) / (1 + 3j))
    assert StateSpace.from_tf([0], [1, -1]).order == 0


def test_transfer_matrices_and_improper_entries():
    model, s = StateSpace.from_tf([[[1], [2, 0, 1]]], [[[1, 1], [1, 3]]]), 0.7j
    assert_allclose(transfer(model, [s])[0], [[1 / (s + 1), (2 * s**2 + 1) / (s + 3)]])
    with pytest.raises(InputError, match="denominator is zero"):
        StateSpace.from_tf([1], [0, 0])
