from dataclasses import replace

import numpy as np
import pytest

import loworder
from loworder import FrequencyData, SolverError, StateSpace
from loworder.api.request import build_problem
from loworder.drivers.verify import verify
from loworder.problem.objectives.peak import PeakError
from loworder.problem.problem import Constraints, Problem

from sparse_models import chain, ladder, rod, treat_as_large

tf = StateSpace.from_tf
TWO_PORT = StateSpace(-np.eye(2), np.eye(2), [[1, 0.5], [0.5, 1]])
DATA = FrequencyData([0, 1], [1, 0.5])


@pytest.mark.parametrize(
    ("original", "rules", "good", "bad", "message"),
    [
        (DATA, {}, tf([1], [1, 1]), tf([1], [1, 3, 3, 1]), "3 states"),
        (DATA, {"passive": "bounded-real"}, tf([1], [1, 1]), tf([1 + 1e-7], [1, 1]), "not bounded-real"),
        (DATA, {"passive": "positive-real"}, tf([1, 1], [1, 1, 1]), tf([1, 1.001], [1, 1, 1]), "not positive-real"),
        (DATA, {"keep_dc": True}, tf([2], [1, 2]), tf([2.0001], [1, 2]), "static gain"),
        (DATA, {"keep_dc": True, "dc_gain": np.array([[3.0]])}, tf([3], [1, 1]), tf([1], [1, 1]), "static gain"),
        (DATA, {"keep_feedthrough": True}, tf([1], [1, 1]), tf([1e-4, 1], [1, 1]), "feedthrough"),
        (tf([1, 3, 1], [1, 2, 0]), {"keep_dc": True}, tf([1.25, 0.5], [1, 0]), tf([1, 0.5], [1, 0]), "static gain"),
        (TWO_PORT, {"reciprocal": True}, TWO_PORT, StateSpace(np.diag([-1, -1.001]), np.eye(2), TWO_PORT.C), "recipr"),
    ],
)
def test_each_constraint_is_checked(original, rules, good, bad, message):
    problem = Problem(original, PeakError(), 2, Constraints(**rules))
    verify(problem, good)
    with pytest.raises(SolverError, match=message):
        verify(problem, bad)


@pytest.mark.parametrize("make", [lambda: chain(16, 0.2), lambda: rod(free=True), ladder])
def test_static_gain_of_structures_and_large_models_is_checked(make, monkeypatch):
    treat_as_large(monkeypatch)
    original = make()
    options = {"keep_dc": True, "keep_structure": isinstance(original, loworder.SecondOrder)}
    problem, model = (
        build_problem(original, 4, **options)[0],
        loworder.reduce(original, 4, effort="quick", **options).model,
    )
    verify(problem, model)
    with pytest.raises(SolverError, match="static gain"):
        verify(problem, replace(model, B=1.001 * model.B))
