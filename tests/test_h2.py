from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose

import loworder
from loworder import StateSpace, h2

from published_models import DISCRETE, WILSON
from support import difference, oracle_h2, random_system, transfer


@pytest.mark.parametrize(
    ("poles", "pole", "dt", "expected"),
    [([-1, -2], -1, None, [1 / 4, -2 / 9, -2 / 3, -2 / 3]), ([0.5, -0.5], 0.5, 1.0, [4 / 3, 0.64, -1.6, -1.6])],
)
def test_gradients_in_closed_form(poles, pole, dt, expected):
    found = h2.gradients(StateSpace(np.diag(poles), [1, 1], [1, 1], dt=dt), StateSpace(pole, 1, 1, dt=dt))
    assert_allclose([np.ravel(part)[0] for part in found], expected)


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize("seed", range(3))
def test_gradients_match_central_differences(seed, dt):
    g, h, rng = random_system(seed, 7, 2, 3, dt), random_system(seed + 9, 3, 2, 3, dt), np.random.default_rng(seed)
    left, right = rng.standard_normal((3, 2)), rng.standard_normal((3, 2))

    def cost(model):
        e = difference(g, model)
        return oracle_h2(StateSpace(e.A, e.B @ right, left @ e.C, dt=dt)) ** 2

    found = h2.gradients(g, h, weights=(left, right))
    assert_allclose(found.cost, cost(h))
    for name in "ABC":
        step = 1e-6 * rng.standard_normal(getattr(h, name).shape)
        ahead, behind = (cost(replace(h, **{name: getattr(h, name) + sign * step})) for sign in (1, -1))
        assert_allclose((getattr(found, name) * step).sum(), (ahead - behind) / 2, rtol=1e-6)


def test_interpolation_residuals_match_the_transfer_function():
    g, h = random_system(0, 7, 2, 3), random_system(1, 3, 2, 3)
    found, e, (poles, vectors) = h2.interpolation_residuals(g, h), difference(g, h), la.eig(h.A)
    for pole, b, c in zip(poles, la.solve(vectors, h.B), (h.C @ vectors).T, strict=True):
        b, c, k, rate = b / la.norm(b), c / la.norm(c), abs(found.poles - pole).argmin(), -pole.real
        F, ahead, behind = transfer(e, -pole + np.array([0, 1e-5, -1e-5])) / oracle_h2(e)
        assert_allclose([found.right[k], found.left[k]], np.sqrt(2 * rate) * np.array([la.norm(F @ b), la.norm(c @ F)]))
        assert_allclose(found.derivative[k], 2 * rate**1.5 * abs(c @ (ahead - behind) @ b) / 2e-5, rtol=1e-6)


def test_the_known_optima_pass_and_truncation_does_not():
    optimum = StateSpace(-0.49518708, 1, 0.01477095)
    assert max(h2.optimality(WILSON, optimum)) < 1e-6
    assert min(h2.projection_residuals(WILSON, StateSpace(-0.6, 1, 0.01))) > 1e-2
    best = loworder.reduce(DISCRETE, 2, method="interpolation")
    assert_allclose(np.sort(h2.interpolation_residuals(DISCRETE, best).poles.real), [-2 / 3, 2 / 3], rtol=1e-6)
    assert max(h2.optimality(DISCRETE, best)) < 1e-6
    assert min(h2.optimality(DISCRETE, loworder.reduce(DISCRETE, 2, method="bt"))) > 1e-3
    assert h2.optimality(DISCRETE, replace(best.model, D=np.eye(2))).interpolation > 0.9


def test_residuals_do_not_depend_on_units_and_vanish_for_the_model_itself():
    g, h = random_system(0, 7, 2, 3), random_system(1, 3, 2, 3)
    scaled = (StateSpace(1e9 * each.A, 1e-6 * each.B, each.C) for each in (g, h))
    assert_allclose(h2.optimality(*scaled), h2.optimality(g, h))
    assert max(h2.optimality(g, g)) < 1e-4


@pytest.mark.parametrize(("reduced", "cause"), [(StateSpace(1, 1, 1), "unstable"), (StateSpace(-1, 1, 1, 1), "in D")])
def test_an_infinite_error_is_refused(reduced, cause):
    with pytest.raises(loworder.InputError, match=cause):
        h2.optimality(WILSON, reduced)


def test_the_gradient_sees_a_state_that_has_no_output_yet():
    found = h2.gradients(StateSpace(-1, 1, 1), StateSpace(np.diag([-2, -3]), [1, 1], [1, 0]))
    assert_allclose(found.C, [[2 * (1 / 4 - 1 / 3), 2 * (1 / 5 - 1 / 4)]])
