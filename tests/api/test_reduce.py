import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose

import loworder
from loworder import InputError, Interrupted, StateSpace

from support import difference, oracle_hankel_values, oracle_peak, random_system, transfer

CORE = ["bt", "spa", "hankel", "auto"]


def beside(block, g, seed=0):
    """g plus a subsystem with the state matrix `block`, in a dense basis."""
    k, rng = len(block), np.random.default_rng(seed)
    T = rng.standard_normal((g.order + k, g.order + k))
    A, B, C = la.block_diag(g.A, block), np.vstack([g.B, np.ones((k, 1))]), np.hstack([g.C, np.ones((1, k))])
    return StateSpace(la.solve(T, A @ T), la.solve(T, B), C @ T, dt=g.dt)


@pytest.mark.parametrize("method", ["bt", "auto"])
@pytest.mark.parametrize(
    ("block", "dt"),
    [([[0.5]], None), ([[0, 1], [0, 0]], None), ([[0, 2], [-2, 0]], None), ([[1, 1], [0, 1]], 0.1), ([[-1]], 0.1)],
)
def test_unstable_and_marginal_poles_are_kept(method, block, dt):
    g = random_system(0, 6, dt=dt)
    whole, k = beside(block, g), len(block)
    result = loworder.reduce(whole, 2 + k, method=method, effort="quick")
    assert (result.order, result.stable) == (2 + k, False)
    assert result.error == pytest.approx(loworder.reduce(g, 2, method=method, effort="quick").error, rel=5e-3)
    assert result.error == pytest.approx(loworder.distance(whole, result.model), rel=1e-9)
    omega = np.linspace(0.05, 3, 300)
    sampled = abs(transfer(difference(whole, result.model), np.exp(1j * omega) if dt else 1j * omega))
    assert sampled.max() <= result.error * 1.0001
    with pytest.raises(InputError, match=f"order {k} or more"):
        loworder.reduce(whole, k - 1, method=method)


@pytest.mark.parametrize("method", CORE)
@pytest.mark.parametrize("order", [3, 5, 20])
def test_at_or_above_the_minimal_order_the_minimal_model_returns(method, order):
    g = random_system(1, 3)
    Q = la.qr(np.random.default_rng(0).standard_normal((9, 9)))[0]
    tripled = StateSpace(Q @ np.kron(np.eye(3), g.A) @ Q.T, Q @ np.tile(g.B, (3, 1)), np.tile(g.C, 3) @ Q.T)
    result = loworder.reduce(tripled, order, method=method)
    assert result.order == 3
    assert_allclose(transfer(result.model, [1j]), 3 * transfer(g, [1j]), rtol=1e-10)


@pytest.mark.parametrize("method", ["bt", "auto"])
def test_tol_gives_the_smallest_order_and_the_proof(method):
    g = StateSpace(-np.diag(np.geomspace(1, 1e4, 12)), np.ones(12), np.geomspace(1, 1e3, 12))
    result, size = loworder.reduce(g, tol=1e-3, method=method, effort="quick"), oracle_peak(g)
    assert oracle_peak(difference(g, result.model)) <= 1e-3 * size
    assert loworder.reduce(g, result.order - 1, method=method, effort="quick").relative_error > 1e-3
    assert any(f"below {(oracle_hankel_values(g) > 1e-3 * size).sum()} " in note for note in result.notes)


def test_an_unreachable_tolerance_is_reported():
    result = loworder.reduce(random_system(0, 5), tol=1e-30)
    assert (result.status, result.order) == ("tolerance_not_met", 5)


@pytest.mark.parametrize("norm", ["hinf", "h2"])
def test_ctrl_c_keeps_the_best_model(norm):
    def press(activity, fraction):
        if fraction:
            raise KeyboardInterrupt

    g = random_system(0, 14, 2, 2)
    with pytest.raises(Interrupted) as stop:
        loworder.reduce(g, 3, norm=norm, progress=press)
    result = stop.value.result
    assert result.status == "stopped"
    assert result.error == loworder.distance(g, result.model, norm)
    assert result.error <= loworder.reduce(g, 3, method="bt", norm=norm).error * (1 + 1e-9)


def test_constant_weights_are_absorbed():
    g, left = random_system(0, 8, 2, 2), np.array([[3.0, 1.0], [0.0, 0.1]])
    result = loworder.reduce(g, 3, method="bt", weights=(left, None))
    assert result.error == pytest.approx(loworder.reduce(StateSpace(g.A, g.B, left @ g.C), 3, method="bt").error)


def test_the_description_passes_to_the_result():
    g = random_system(0, 4)
    named = StateSpace(g.A, g.B, g.C, kind="z", z0=75, input_names="i", output_names="v", frequency_unit="Hz")
    model = loworder.reduce(named, 2, norm="h2").model
    assert (model.kind, model.z0, model.input_names, model.frequency_unit) == ("Z", [75], ("i",), "Hz")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either an order or a tolerance"),
        ({"order": 2, "tol": 0.1}, "not both"),
        ({"order": -1}, "0 or more"),
        ({"order": 2.5}, "whole number"),
        ({"tol": 0}, "positive"),
        ({"tol": np.nan}, "positive"),
        ({"order": 2, "method": "hankle"}, "Did you mean 'hankel'"),
        ({"order": 2, "metod": "bt"}, "Unknown option 'metod'. Did you mean 'method'"),
        ({"order": 2, "method": "truncate"}, "Unknown method 'truncate'. Choose"),
        ({"order": 2, "norm": "hinfty"}, "Did you mean 'hinf'"),
        ({"order": 2, "effort": "fast"}, "quick"),
        ({"order": 2, "method": "bt", "keep_dc": True}, "cannot honour keep_dc.*spa"),
        ({"order": 2, "colour": 1}, "Unknown option 'colour'"),
        ({"order": 2, "passive": True}, "S, Y or Z"),
        ({"order": 2, "band": (3, 1)}, "low < high"),
        ({"order": 2, "start": random_system(0, 3)}, "start has 3 states"),
        ({"order": 2, "start": random_system(0, 2, dt=1)}, "sample time"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        loworder.reduce(random_system(0), **arguments)


def test_a_subclass_of_a_model_is_reduced_like_the_model():
    class Plant(StateSpace):
        pass

    g = random_system(1, 6)
    assert loworder.reduce(Plant(g.A, g.B, g.C), 2, method="bt").error == loworder.reduce(g, 2, method="bt").error


def test_a_family_is_no_start_for_a_single_model():
    family = loworder.ParametricModel.affine([-np.eye(1), -np.eye(1)], [[1.0]], [[1.0]], bounds=[(0, 1)])
    with pytest.raises(InputError, match="start must be a state-space model"):
        loworder.reduce(random_system(1, 6), 2, start=family)


@pytest.mark.parametrize(("other", "message"), [({"kind": "Z"}, "Z parameters"), ({"kind": "S", "z0": 75}, "75 ohms")])
def test_networks_of_another_kind_or_reference_are_not_compared(other, message):
    with pytest.raises(InputError, match=message):
        loworder.distance(StateSpace(-1, 1, 0.5, kind="S", z0=50), StateSpace(-1, 1, 0.5, **other))
