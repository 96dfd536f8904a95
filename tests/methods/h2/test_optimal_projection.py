import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose

import loworder
from loworder import StateSpace

from published_models import DISCRETE, KABAMBA, WILSON
from support import data_file, difference, oracle_gramian, random_system


def project(model, order, **options):
    return loworder.reduce(model, order, method="optimal-projection", **options)


@pytest.mark.parametrize(
    ("model", "order", "printed"),
    [(WILSON, 3, 0.001306), (WILSON, 2, 0.039295), (WILSON, 1, 0.42683), (DISCRETE, 2, 0.08904)],
)
def test_the_printed_errors_are_met(model, order, printed):
    result = project(model, order)
    assert result.status == "converged" and result.relative_error <= printed
    assert_allclose(result.history[0], loworder.reduce(model, order, method="bt", norm="h2").error)
    assert max(loworder.h2.optimality(model, result)) < 1e-4


@pytest.mark.parametrize(
    ("options", "error"),
    [({}, 100), ({"rule": "cost"}, 9.80194), ({"rule": "overlap"}, 9.80194)],
)
def test_the_rule_decides_which_stationary_point_is_found(options, error):
    assert_allclose(project(KABAMBA, 1, **options).error, error, rtol=1e-5)


def test_the_overlap_rule_follows_its_start():
    assert project(KABAMBA, 1, rule="overlap", start=StateSpace(-0.01, 1, 1)).error > 99


def test_weights_give_the_papers_cost_and_a_projection_of_the_unweighted_model():
    g, V, R = random_system(3, 8, 2, 2), np.array([[2, 0.5], [0.5, 1]]), np.diag([1, 9.0])
    result = project(g, 4, weights=(la.sqrtm(R), la.sqrtm(V)))
    e, (right, left) = difference(g, result.model), result.basis
    P = oracle_gramian(StateSpace(e.A, e.B @ la.cholesky(V, lower=True), e.C))
    assert_allclose(result.error**2, np.trace(R @ e.C @ P @ e.C.T))
    assert_allclose(left.T @ g.B, result.model.B, atol=1e-10)
    assert_allclose(left.T @ g.A @ right, result.model.A, atol=1e-10)


def test_a_failure_is_reported():
    autm = loworder.load(data_file("control/autm.mat"))
    result = project(autm, 4)
    assert result.status == "stopped" and "failed" in result.notes[-1]
    assert result.stable and result.error <= result.history[0]
