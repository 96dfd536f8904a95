import numpy as np
import pytest
from numpy.testing import assert_allclose

import loworder
from loworder import InputError
from loworder.methods.gap.chart import Chart
from loworder.transforms.coprime import stacked

from loops import chordal, in_units, lqg, plant_u, tf, total, tracking, tustin, two_by_two
from support import oracle_stable, random_system

OPTIMISERS = ("nugap-sdp", "auto")


def in_gap(model, order, method, **options):
    return loworder.reduce(model, order, norm="nugap", method=method, **{"effort": "quick", **options})


@pytest.mark.parametrize(("order", "bound", "error"), [(1, 0.41530, 0.61318), (3, 0.25541, 0.70049)])
def test_truncated_factors_meet_their_reference_and_both_bounds(order, bound, error):
    result = loworder.reduce(plant_u(), order, method="coprime")
    assert (result.norm, result.error_kind) == ("nugap", "exact")
    assert_allclose([result.lower_bound, result.error, result.relative_error], [bound, error, error], atol=1e-5)
    assert result.error <= result.a_priori_bound <= 1


@pytest.mark.parametrize("method", OPTIMISERS)
@pytest.mark.parametrize(
    ("model", "order", "best"),
    [
        (plant_u, 1, 0.53581),
        (plant_u, 3, 0.25719),  # from truncation, a pole and a zero meet at s = 0
        (lambda: tustin(plant_u()), 2, 0.27309),
        (two_by_two, 4, 0.3284),
    ],
)
def test_best_known_gap_is_reached(method, model, order, best):
    result = in_gap(model := model(), order, method)
    assert result.lower_bound <= result.error <= 1.01 * best
    assert_allclose(result.error, chordal(model, result.model), rtol=2e-4)
    assert_allclose(result.history[-1], result.error, rtol=1e-3)


@pytest.mark.parametrize("time", [1e-12, 1e12])
def test_unit_of_time_does_not_matter(time):
    assert_allclose(in_gap(in_units(plant_u(), time, 1), 2, "nugap-sdp").error, 0.27309, rtol=1e-3)


def test_tiny_gain_turns_the_gap_into_the_additive_error():
    g = random_system(0)
    additive = loworder.reduce(g, 3, effort="quick").error
    assert_allclose(in_gap(in_units(g, 1, 1e-12), 3, "auto").error, 1e-12 * additive, rtol=0.03)


def test_a_static_gain_can_stand_for_an_unstable_plant():
    result = in_gap(plant_u(), 0, "auto")
    assert result.stable and result.error < 0.95
    assert "poles: 0, where the original has 1" in result.notes[-1]


def test_start_is_found_where_every_reduction_fails_the_winding_test():
    modes = total(*(tf([0.01 * w], [1, 2e-5 * w, w * w]) for w in (1, 2, 3, 5)))
    assert in_gap(modes, 4, "coprime").error == 1
    assert in_gap(modes, 4, "nugap-sdp").error < 0.99


@pytest.mark.parametrize("method", ["coprime", *OPTIMISERS])
def test_minimal_model_is_returned_at_or_above_its_order(method):
    result = in_gap(total(plant_u(), plant_u()), 7, method)
    assert result.order == 6 and result.error < 1e-11


def test_tolerance_is_the_gap_itself():
    result = loworder.reduce(plant_u(), tol=0.26, norm="nugap", effort="quick")
    assert result.order == 3 and "below 3" in result.notes[-1]


def test_start_outside_the_winding_condition_is_refused():
    with pytest.raises(InputError, match="nu-gap 1"):
        in_gap(total(tf([0.1], [1, -1]), tf([0.1], [1, 3])), 1, "nugap-sdp", start=tf([0.1], [1, 1]))


def test_margin_above_the_gap_guarantees_the_full_loop():
    plant = total(tf([5], [1, -1]), tf([0.3], [1, 2, 30]))
    controller = lqg(plant)
    result = in_gap(plant, 1, "coprime", controller=controller)
    assert result.stability_margin > result.error and "is guaranteed" in result.notes[-1]
    assert oracle_stable(tracking(plant, controller))
    wrong = in_gap(plant, 1, "coprime", controller=controller, feedback=1)
    assert wrong.stability_margin == 0 and "not guaranteed" in wrong.notes[-1] and "is unstable" in wrong.notes[-1]
    with pytest.raises(InputError, match="Give controller="):
        in_gap(plant, 1, "coprime", feedback=1)


def test_chart_is_linear_with_the_jacobian_that_it_states():
    chart, rng = Chart.around(stacked(two_by_two())), np.random.default_rng(0)
    x, omega = rng.standard_normal(len(chart.origin)), np.array([0, 0.5, 3.0])
    left, right = rng.standard_normal((3, 4)) + 0j, rng.standard_normal((3, 2)) + 0j
    change = chart.response(x, 1j * omega)
    assert_allclose(change, loworder.response(chart.model(x), omega) - chart.at(omega), atol=1e-10)
    assert_allclose(chart.jacobian(x, 1j * omega, left, right) @ x, np.einsum("kp,kpm,km->k", left, change, right))
