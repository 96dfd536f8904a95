import numpy as np
import pytest
from numpy.testing import assert_allclose

import loworder
from loworder import InputError, StateSpace
from loworder.api.describe import assess

from loops import axis, chordal, gang_of_four, in_units, lqg, plant_u, tf, top, total, tustin
from support import oracle_stable, random_system, transfer


def gap(a, b):
    return loworder.distance(a, b, "nugap")


def shifted(model, by):
    return StateSpace(model.A + by * np.eye(model.order), model.B, model.C, model.D)


@pytest.mark.parametrize("k", [0.5, 0.999, 1.001, 2, 20, 1e6])
@pytest.mark.parametrize(
    "convert", [lambda g: g, tustin, lambda g: in_units(g, 1e12, 1), lambda g: in_units(g, 1e-12, 1)]
)
def test_mirrored_pole_is_close_only_above_unit_gain(k, convert):
    # The chordal distance peaks at 2 k / (1 + k^2) for every k; the winding condition holds for k > 1 alone.
    stable, unstable = convert(tf([k], [1, 1])), convert(tf([k], [1, -1]))
    assert_allclose([gap(stable, unstable), gap(unstable, stable)], 2 * k / (1 + k * k) if k > 1 else 1, rtol=1e-6)


@pytest.mark.parametrize(("outputs", "inputs"), [(1, 1), (2, 2), (1, 3), (3, 2)])
@pytest.mark.parametrize("convert", [lambda g: g, tustin])
def test_nearby_unstable_models_are_at_their_chordal_distance(outputs, inputs, convert):
    g = random_system(4, 5, outputs, inputs, feedthrough=True)
    a, b = convert(shifted(g, 0.6)), convert(shifted(g, 0.65))
    assert_allclose(gap(a, b), chordal(a, b), rtol=1e-4)


def test_integrators_repeated_in_each_channel_do_not_count():
    repeated = tf([[[1], [2]], [[3], [6]]], [1, 0])
    least = StateSpace([[0.0]], [[1, 2]], [[1], [3]])
    assert repeated.order == 4
    assert gap(repeated, least) < 1e-12


def test_hidden_unstable_state_does_not_count():
    g = plant_u()
    assert gap(total(g, g), in_units(g, 1, 2)) < 1e-12


def test_poles_at_both_ends_of_the_unit_circle():
    a, b = (tf([1, 0.3], np.poly([1, pole]), dt=1) for pole in (-1, -0.9))
    assert_allclose(gap(a, b), chordal(a, b), rtol=1e-4)


def test_large_static_gains_lose_no_digits():
    a, b = (StateSpace([], [], [], [[gain]]) for gain in (1e8, 2e8))
    assert_allclose(gap(a, b), 0.5e-8, rtol=1e-6)


def test_what_has_no_nu_gap_is_refused():
    with pytest.raises(InputError, match="improper"):
        gap(tf([1, 0], [1]), tf([1], [1, 1]))
    with pytest.raises(InputError, match="distance"):
        loworder.norm(plant_u(), "nugap")


@pytest.mark.parametrize("side", ["right", "left"])
@pytest.mark.parametrize("convert", [lambda g: g, tustin])
def test_factors_are_stable_normalised_and_give_the_model(side, convert):
    g = convert(shifted(random_system(2, 5, 3, 2, feedthrough=True), 1))
    factors = loworder.coprime_factors(g, side)
    assert all(oracle_stable(f) and f.order == 5 and f.dt == g.dt for f in factors)
    N, M, G = (transfer(model, axis(g.dt)[::300]) for model in (*factors, g))
    if side == "left":
        N, M, G = (stack.swapaxes(1, 2) for stack in (N, M, G))
    assert_allclose(G @ M, N, atol=1e-10)
    assert_allclose(N.conj().swapaxes(1, 2) @ N + M.conj().swapaxes(1, 2) @ M - np.eye(M.shape[1]), 0, atol=1e-10)


def test_margin_of_an_integrator_under_unit_feedback():
    assert_allclose(loworder.stability_margin(tf([1], [1, 0]), 1), 0.5**0.5)
    assert loworder.stability_margin(tf([1], [1, 0]), 1, feedback=+1) == 0


def test_margin_is_the_reciprocal_of_the_gang_of_four():
    plant = shifted(random_system(3, 5, 2, 3), 0.8)
    controller = lqg(plant)
    assert_allclose(loworder.stability_margin(plant, controller), 1 / top(gang_of_four(plant, controller)), rtol=1e-4)


def test_the_bound_follows_the_weights():
    g = random_system(1, 6)
    poor, good = (loworder.reduce(g, 2, method=name).model for name in ("coprime", "hankel"))
    bound = assess(g, poor, "nugap", weights=(1e-3, None))["lower_bound"]
    reached = loworder.distance(g, good, "nugap", weights=(1e-3, None))
    assert 0.5 * reached < bound <= reached
