import numpy as np
import pytest
from numpy.testing import assert_allclose

import loworder
from loworder import FrequencyData, InputError, SolverError, StateSpace
from loworder.optim import conic
from loworder.optim.cones import failure

from support import data_file, difference, oracle_hankel_values, oracle_peak, oracle_stable, random_system, transfer

MOVING = ["qco", "shmr", "shmr-iterative"]
METHODS = ["hankel-refit", "loewner", *MOVING]
THIRD_ORDER = StateSpace.from_tf([6], [1, 6, 11, 6])  # its real part falls to -0.21469
AXIS = np.concatenate([[0], np.geomspace(1e-3, 1e4, 4000)])


def quick(model, order, method, **options):
    return loworder.reduce(model, order, method=method, effort="quick", **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dt", [None, 0.5])
def test_one_state_less_costs_the_last_hankel_value(method, dt):
    # Glover's error is all-pass at order n - 1, so sigma_n is the least H-infinity error.
    model = random_system(2, 4, dt=dt, feedthrough=True)
    result, least = quick(model, 3, method), oracle_hankel_values(model)[3]
    assert oracle_stable(result.model) and result.error_kind == "exact"
    assert_allclose(result.error, oracle_peak(difference(model, result.model)), rtol=1e-6)
    assert_allclose(result.lower_bound, least, rtol=1e-6)
    assert result.error <= least * (2 if method == "loewner" else 1.03)


@pytest.mark.parametrize("method", MOVING)
def test_the_best_constant_and_its_bound(method):
    result = loworder.reduce(StateSpace.from_tf([1], [1, 2, 1]), 0, method=method)
    values = 1 / (1j * AXIS + 1) ** 2
    least = np.abs(values - np.linspace(0, 1, 1001)[:, None]).max(axis=1).min()
    assert_allclose([result.lower_bound, result.error], least, rtol=3e-3)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", [(1, 1), (2, 1), (1, 2)])
def test_the_bound_lies_below_the_distance_to_a_known_model(seed, shape):
    rng, omega = np.random.default_rng(seed), np.geomspace(0.1, 10, 40)
    noise = np.exp(2j * np.pi * rng.random((40, *shape))) / np.sqrt(max(shape))
    weight = rng.uniform(0.2, 5, 40)
    G = transfer(random_system(seed, 2, *shape), 1j * omega) + 1e-2 * noise / weight[:, None, None]
    result = loworder.reduce(FrequencyData(omega, G), 2, method="qco", weights=(weight, None))
    assert not any("dropped" in note for note in result.notes)
    assert 0.9e-2 < result.lower_bound <= 1e-2


@pytest.mark.parametrize(("method", "shape"), [("qco", (1, 1)), ("shmr", (1, 1)), ("shmr", (2, 2))])
def test_the_upper_bound_of_the_relaxation(method, shape):
    model = random_system(5, 6, *shape)
    result = quick(model, 2, method)
    assert oracle_peak(difference(model, result.model)) <= result.a_priori_bound
    assert 3 * oracle_hankel_values(model)[2] <= result.a_priori_bound <= 3.3 * result.history[-2]


def test_there_is_no_upper_bound_on_a_band():
    assert quick(random_system(5, 6), 2, "qco", band=(0.1, 3)).a_priori_bound is None


def test_bisection_reaches_the_level_of_differential_correction():
    model = random_system(1, 10)
    found = [loworder.reduce(model, 3, method="qco", search=search) for search in ("correction", "bisection")]
    assert_allclose(found[0].history[-2], found[1].history[-2], rtol=3e-3)
    assert found[0].history != found[1].history


def test_qco_finds_an_all_pass_from_poles_that_are_far_off():
    theta, poles = np.linspace(0, np.pi, 120), 0.9 * np.exp(1j * np.array([0.3, -0.3, 2, -2]))
    z = np.exp(1j * theta)[:, None]
    data = FrequencyData(theta, np.prod((1 - z * poles.conj()) / (z - poles), axis=1), dt=1)
    start = StateSpace(np.diag([-0.5, -0.1, 0.1, 0.5]), np.ones(4), np.ones(4), dt=1)
    result = loworder.reduce(data, 4, method="qco", start=start)
    assert result.history[0] > 0.5 and result.error < 1e-8
    assert 0.99 < loworder.reduce(data, 3, method="qco").lower_bound <= 1


@pytest.mark.parametrize("method", METHODS)
def test_an_active_positive_real_constraint(method):
    result = quick(THIRD_ORDER, 2, method, passive="positive-real")
    assert transfer(result.model, 1j * AXIS).real.min() >= 0
    assert result.lower_bound <= 0.2147 and 0.21469 <= result.error < (0.216 if method == "shmr-iterative" else 0.27)
    assert result.lower_bound > 0.2 or method not in MOVING


@pytest.mark.parametrize(
    ("kind", "shape"), [("bounded-real", (1, 1)), ("bounded-real", (2, 2)), ("positive-real", (2, 2))]
)
def test_moving_the_poles_under_passivity_lowers_the_error(kind, shape):
    g = random_system(7, 6, *shape)
    model = StateSpace(g.A, g.B, 1.1 * g.C / oracle_peak(g), 0.3 * np.eye(shape[0]) * (kind == "positive-real"))
    fixed = quick(model, 1, "loewner", passive=kind)
    moved = quick(model, 1, "shmr-iterative", passive=kind, start=fixed)
    H = transfer(moved.model, 1j * AXIS)
    if kind == "bounded-real":
        assert oracle_peak(moved.model) <= 1 + 1e-9
    else:
        assert np.linalg.eigvalsh(H + H.conj().swapaxes(1, 2)).min() >= 0
    assert moved.error < 0.995 * fixed.error


def test_a_passive_fit_of_measured_data():
    data = loworder.load(data_file("touchstone/ring_slot_measured.s1p"))
    result = loworder.reduce(data, 4, method="shmr-iterative", passive=True)
    assert result.error_kind == "sampled"
    assert 0.035 < result.lower_bound < result.error < 0.044


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dt", [None, 0.5])
def test_pins_are_kept(method, dt):
    model = random_system(4, 6, 1, 2, dt=dt, feedthrough=True)
    result, dc = quick(model, 3, method, keep_dc=True, keep_feedthrough=True), [1.0 if dt else 0.0]
    assert_allclose(transfer(result.model, dc), transfer(model, dc), rtol=1e-7)
    assert_allclose(result.model.D, model.D)


@pytest.mark.parametrize("method", ["loewner", "qco", "shmr-iterative"])
def test_pins_on_the_edge_of_passivity(method):
    result = quick(THIRD_ORDER, 2, method, passive="positive-real", keep_feedthrough=True)
    assert not result.model.D.any() and transfer(result.model, 1j * AXIS).real.min() >= -1e-12
    result = quick(THIRD_ORDER, 2, method, passive="bounded-real", keep_dc=True)
    assert_allclose([transfer(result.model, [0.0]).item(), oracle_peak(result.model)], 1, rtol=1e-8)


def test_the_iteration_takes_a_matrix_to_any_order_from_an_unstable_and_small_start():
    model = random_system(3, 6, 2, 2)
    start = StateSpace([[1.0]], [[1.0, 1.0]], [[1.0], [1.0]])
    result = loworder.reduce(model, 3, method="shmr-iterative", start=start)
    assert result.order == 3 and result.error < 1.3 * oracle_hankel_values(model)[3] < result.history[0]


def test_a_function_is_called_once_for_each_frequency():
    calls = []

    def delayed(s):
        calls.append(s)
        return np.exp(-s) / (s + 1)

    result = loworder.reduce(delayed, 6, method="shmr-iterative", band=(0, 10))
    s = 1j * np.linspace(0, 10, 5000)
    assert_allclose(result.error, np.abs(transfer(result.model, s).ravel() - np.exp(-s) / (s + 1)).max(), rtol=1e-3)
    assert result.error_kind == "estimated" and result.error < 2 * result.lower_bound
    assert len(set(calls)) == len(calls) < 500


@pytest.mark.parametrize("method", METHODS[1:])
def test_unsorted_and_repeated_samples_at_and_above_the_true_order(method):
    omega = np.random.default_rng(0).permutation(np.concatenate([[0, 0, 1, 1], np.geomspace(0.1, 10, 30)]))
    data = FrequencyData(omega, transfer(THIRD_ORDER, 1j * omega))
    for order in (3, 6):
        result = quick(data, order, method)
        assert result.order == 3 and result.error < 1e-10 and result.lower_bound == 0


@pytest.mark.parametrize(
    ("model", "method", "options", "message"),
    [
        (FrequencyData([1, 2], [1, 1j]), "qco", {}, "cannot determine"),
        (random_system(0, 4, 2, 2), "qco", {}, "one input or one output"),
        (StateSpace.from_tf([12], [1, 6, 11, 6]), "shmr", {"passive": "bounded-real", "keep_dc": True}, "not passive"),
    ],
)
def test_an_impossible_request_is_explained(model, method, options, message):
    with pytest.raises(InputError, match=message):
        quick(model, 2, method, **options)


@pytest.mark.parametrize("method", MOVING)
def test_a_failing_solver_gives_a_measured_model_or_an_error(method, monkeypatch):
    monkeypatch.setattr(conic, "minimise", lambda objective, cones, **_: failure(np.zeros(1), cones))
    result = quick(THIRD_ORDER, 1, method)
    assert result.status == "stopped"
    assert_allclose(result.error, oracle_peak(difference(THIRD_ORDER, result.model)), rtol=1e-6)
    with pytest.raises(SolverError, match="meets the constraints"):
        quick(THIRD_ORDER, 2, "loewner", passive="positive-real", keep_feedthrough=True)


def test_a_loewner_matrix_on_which_the_fast_svd_can_fail():
    g = loworder.discretize(loworder.load(data_file("slicot/build.mat")), 0.01)
    result = loworder.reduce(g, 12, method="shmr-iterative", effort="quick")
    assert result.error < 1.1 * oracle_hankel_values(g)[12]


def test_one_failed_program_does_not_end_the_iteration(monkeypatch):
    g, minimise, calls = random_system(3, 8, 2, 2), conic.minimise, []
    start = loworder.reduce(g, 3, method="bt")
    wanted = loworder.reduce(g, 3, method="shmr-iterative", start=start)

    def failing_once(objective, cones, **options):
        calls.append(None)
        found = minimise(objective, cones, **options)
        return failure(np.zeros(len(found.x) + 1), cones) if len(calls) == 3 else found

    monkeypatch.setattr(conic, "minimise", failing_once)
    result = loworder.reduce(g, 3, method="shmr-iterative", start=start)
    assert len(calls) > 3 and result.status == wanted.status and result.error < 1.01 * wanted.error
