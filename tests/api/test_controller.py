import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose

import loworder
from loworder import InputError, Interrupted, SolverError, StateSpace
from loworder.drivers.stages import loop as loop_stages

from loops import chordal, gang_of_four, in_units, lower_lft, lqg, published, tf, top, total, tracking, tustin
from support import data_file, difference, oracle_peak, oracle_stable, random_system, transfer

METHODS = ("enns", "closed-loop", "structured-sdp", "nugap-sdp", "auto")
PLANT = random_system(2, 6)
CONTROLLER = lqg(PLANT, 10)


def quickly(*arguments, **options):
    return loworder.reduce_controller(*arguments, effort="quick", **options)


def check(result, plant, controller, closed=tracking):
    loop = closed(plant, result.model)
    assert result.stable and oracle_stable(loop) and result.model.dt == plant.dt
    assert_allclose(result.closed_loop_norm, oracle_peak(loop), rtol=1e-6)
    assert_allclose(result.error, oracle_peak(difference(loop, closed(plant, controller))), rtol=1e-6)
    assert result.lower_bound <= result.error


def with_integrator():
    return total(CONTROLLER, tf([0.01 * np.sign(transfer(PLANT, [0]).real.item())], [1, 0]))


@pytest.mark.parametrize("method", METHODS)
def test_matrix_controller_stabilises_an_unstable_plant(method):
    g = random_system(3, 5, 2, 2)
    plant = StateSpace(g.A + 0.5 * np.eye(5), g.B, g.C)
    result = quickly(plant, lqg(plant), 2, method=method)
    check(result, plant, lqg(plant))
    assert result.order == 2 and "u = -K y" in " ".join(result.notes)
    assert_allclose(result.stability_margin, 1 / top(gang_of_four(plant, result.model)), rtol=1e-4)


@pytest.mark.parametrize("method", ["closed-loop", "auto"])
def test_result_does_not_depend_on_units_or_on_the_bilinear_map(method):
    error = quickly(PLANT, CONTROLLER, 2, method=method).error
    scaled = quickly(in_units(PLANT, 1e9, 1e-12), in_units(CONTROLLER, 1e9, 1e12), 2, method=method)
    discrete = quickly(tustin(PLANT), tustin(CONTROLLER), 2, method=method)
    check(discrete, tustin(PLANT), tustin(CONTROLLER))
    assert_allclose([scaled.error, discrete.error], error, rtol=0.02)


@pytest.mark.parametrize(
    ("method", "order", "norm"), [("enns", 3, 23.49), ("enns", 4, 1.4716), ("closed-loop", 3, 3.0526)]
)
def test_classical_methods_give_the_known_four_disk_norms(method, order, norm):
    assert_allclose(quickly(*published("fourdisk"), order, method=method).closed_loop_norm, norm, rtol=2e-4)


def test_four_disks_at_order_two_where_truncation_fails():
    plant, controller = published("fourdisk")
    with pytest.raises(SolverError, match="lowest that worked is order 3"):
        quickly(plant, controller, 2, method="enns")
    result = quickly(plant, controller, 2)
    check(result, plant, controller, lower_lft)
    assert result.closed_loop_norm < 1.01 * 1.2438
    assert "was 1.19636" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("method", "objective", "best"),
    [("structured-sdp", "performance", 1.1669), ("auto", "match", 0.2182), ("structured-sdp", "extended", 0.8245)],
)
def test_each_objective_reaches_its_best_known_value(method, objective, best):
    result = quickly(*published("fourdisk"), 4, method=method, objective=objective)
    value = {"performance": result.closed_loop_norm, "match": result.error, "extended": result.history[-1]}[objective]
    assert 0.999 * best < value < 1.01 * best


def test_extended_plain_loop_is_the_gang_of_four():
    result = quickly(PLANT, CONTROLLER, 2, objective="extended", method="structured-sdp")
    change = top(gang_of_four(PLANT, CONTROLLER) - gang_of_four(PLANT, result.model))
    assert_allclose(result.history[-1], change, rtol=1e-3)


def test_nu_gap_method_trades_the_gap_against_its_limit():
    found = {limit: quickly(PLANT, CONTROLLER, 2, method="nugap-sdp", limit=limit) for limit in (0.6, 5.0)}
    for limit, result in found.items():
        assert top(gang_of_four(PLANT, CONTROLLER) - gang_of_four(PLANT, result.model)) <= limit
        assert_allclose(result.history[-1], chordal(CONTROLLER, result.model), rtol=1e-3)
    assert found[5.0].history[-1] < found[0.6].history[-1]
    with pytest.raises(SolverError, match="least found"):
        quickly(PLANT, CONTROLLER, 2, method="nugap-sdp", limit=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_integrator_is_kept_with_its_gain(method):
    controller = with_integrator()
    result = quickly(PLANT, controller, 3, method=method, stable_controller=True)
    check(result, PLANT, controller)
    poles = np.sort(la.eigvals(result.model.A).real)
    assert abs(poles[-1]) < 1e-14 and poles[-2] < 0
    assert_allclose(transfer(result.model, [1e-10j]), transfer(controller, [1e-10j]), rtol=1e-5)


def test_integrator_counts_in_the_order_unless_it_is_freed():
    with pytest.raises(InputError, match="keep_integrators=False"):
        quickly(PLANT, with_integrator(), 0)
    assert quickly(PLANT, with_integrator(), 0, keep_integrators=False).order == 0


@pytest.mark.parametrize("method", ["closed-loop", "nugap-sdp"])
def test_tustin_pid_has_poles_at_both_ends_of_the_circle(method):
    plant = tf([0.1, 0.05], np.poly([0.5, 0.2, 0.7]), dt=1)
    controller = total(tf([0.05], [1, -1], dt=1), tf([-0.01], [1, 1], dt=1), tf([0.1, 0.02], [1, -0.3, 0.2], dt=1))
    check(quickly(plant, controller, 3, method=method), plant, controller)


def test_stable_controller_cannot_exist_against_the_parity_of_poles_and_zeros():
    plant = tf([1, -1], np.poly([2, -3]))  # one real unstable pole between the zeros at 1 and infinity
    assert not oracle_stable(quickly(plant, lqg(plant), 1).model)
    with pytest.raises(SolverError, match="is stable itself"):
        quickly(plant, lqg(plant), 1, stable_controller=True)


def test_order_that_cannot_stabilise_names_one_that_does():
    plant = tf([1], [1, 0, -1])  # a static gain leaves the poles symmetric about the axis
    with pytest.raises(SolverError, match=r"at order 0\. The lowest that worked is order 1"):
        quickly(plant, lqg(plant), 0)


@pytest.mark.parametrize("method", METHODS)
def test_full_order_returns_the_controller(method):
    result = quickly(PLANT, CONTROLLER, 9, method=method)
    assert result.order == 6 and result.error < 1e-10


def test_tolerance_is_the_loss_of_performance():
    result = quickly(*published("fourdisk"), tol=0.05, method="closed-loop")
    assert result.order == 4 and result.closed_loop_norm <= 1.05 * 1.19636 and result.relative_error > 0.05


def test_start_is_never_made_worse():
    start = quickly(PLANT, CONTROLLER, 1, method="structured-sdp")
    assert quickly(PLANT, CONTROLLER, 2, start=start).error <= start.error


def test_interruption_keeps_a_stabilising_controller():
    def stop(activity, fraction):
        if activity == "Descending" and fraction:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        quickly(PLANT, CONTROLLER, 2, progress=stop)
    check(caught.value.result, PLANT, CONTROLLER)


@pytest.mark.parametrize(
    ("plant", "controller", "options", "words"),
    [
        (tf([1], [1, -1]), -2, {}, "pole at 3. With u = \\+K y it would: set feedback=\\+1"),
        (tf([1], [1, -1]), 0.5, {}, "Nor would u = \\+K y"),
        (tf([1, 0], [1, 1]), -1, {}, "algebraic"),
        (random_system(0, 3, 2, 1), 1, {}, "1 inputs and 1 outputs, and the plant 2 outputs"),
        (PLANT, tustin(CONTROLLER), {}, "continuous time in the plant"),
        (PLANT, tf([1, 1], [1]), {}, "improper"),
        (PLANT, CONTROLLER, {"feedback": 2}, "feedback must be"),
        (PLANT, CONTROLLER, {"objective": "mach"}, "Did you mean 'match'"),
        (PLANT, CONTROLLER, {"method": "bt"}, "Methods that can: .*enns"),
        (PLANT, CONTROLLER, {"method": "enns", "start": 0.1}, "cannot honour start"),
        (PLANT, CONTROLLER, {"limit": 2.0}, "no option 'limit'"),
    ],
)
def test_bad_input_is_named(plant, controller, options, words):
    with pytest.raises(InputError, match=words):
        quickly(plant, controller, 1, **options)


def unstable_loop(seed, shift):
    g = random_system(seed, 7)
    plant = StateSpace(g.A + shift * np.eye(7), g.B, g.C)
    return plant, lqg(plant)


def test_order_below_every_stabilising_reduction_is_reached():
    plant, controller = unstable_loop(8, 1.1)
    check(loworder.reduce_controller(plant, controller, 2), plant, controller)


def test_descent_does_not_give_the_margin_away():
    plant, controller = unstable_loop(9, 0.4)  # without the wall, 0.5% of the error costs a factor 39
    result = loworder.reduce_controller(plant, controller, 2)
    assert result.error < 0.162 and top(gang_of_four(plant, result.model)) < 12 * top(gang_of_four(plant, controller))


def test_flutter_loop_keeps_its_way_of_working():
    plant = loworder.load(data_file("control/compleib_AC10.mat"))
    result = loworder.reduce_controller(plant, lqg(plant), 26)  # the classical reductions that stabilise err by 5
    assert oracle_stable(tracking(plant, result.model)) and result.error < 0.3


@pytest.mark.parametrize("method", ["auto", "structured-sdp"])
def test_search_on_a_misleading_copy_of_the_plant_still_returns_a_stabilising_controller(method, monkeypatch):
    def weaker(plant, blocks):
        return StateSpace(plant.A, plant.B * [1, 0.03], plant.C, plant.D)

    monkeypatch.setattr(loop_stages, "_surrogate", weaker)
    plant = tf([[[1], [1]], [[1], [1]]], [[[1, 1], [1, 1]], [[1, 3, 3, 1], [1, 3, 3, 1]]])  # unstable from the gain 8
    result = quickly(plant, controller := tf([-2, -1], [1, 2, 1.1]), 0, method=method)
    check(result, plant, controller, lower_lft)
    assert result.status == "stopped"
