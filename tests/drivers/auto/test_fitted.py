import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose

import loworder
from loworder import FrequencyData, InputError, StateSpace

from support import data_file, oracle_peak, oracle_stable, random_system, transfer

BR, PR = "bounded-real", "positive-real"
OMEGA = np.concatenate([[0], np.geomspace(0.01, 100, 80)])
WHOLE = np.concatenate([[0], np.geomspace(1e-5, 1e7, 6000)])
ACTIVE = StateSpace.from_tf([6], [1, 6, 11, 6])  # its real part falls to -0.21469


def sampled(model, omega=OMEGA, noise=0.0, **description):
    values = transfer(model, np.exp(1j * omega * model.dt) if model.dt else 1j * omega)
    real, imaginary = np.random.default_rng(0).standard_normal((2, *values.shape))
    return FrequencyData(omega, values + noise * (real + 1j * imaginary), dt=model.dt, **description)


def fit(*arguments, **options):
    return loworder.reduce(*arguments, effort="quick", **options)


def least_real_part(model):
    values = transfer(model, 1j * WHOLE)
    return np.linalg.eigvalsh(values + values.conj().swapaxes(1, 2)).min() / 2


@pytest.mark.parametrize(("outputs", "inputs", "dt"), [(1, 1, None), (2, 3, None), (3, 1, None), (2, 2, 0.03)])
def test_exact_samples_give_the_system_back(outputs, inputs, dt):
    model = random_system(1, 5, outputs, inputs, dt, feedthrough=True)
    result = fit(sampled(model), 5)
    points = np.exp(1j * np.array([0.37, 2.9])) if dt else np.array([0.37j, 1e4j])
    assert (result.error_kind, result.model.dt) == ("sampled", dt)
    assert_allclose(transfer(result.model, points), transfer(model, points), atol=1e-8)


@pytest.mark.parametrize(("rate", "gain"), [(1, 1), (1e12, 1e-12), (1e-12, 1e12)])
def test_the_error_is_minimal_and_free_of_units(rate, gain):
    # The best constant for 1 / (s + 1) is the centre of its Nyquist circle.
    data = FrequencyData(rate * OMEGA, gain / (1j * OMEGA + 1))
    result = loworder.reduce(data, 0)
    assert_allclose([result.error, result.model.D.item()], gain / 2, rtol=2e-3)


def test_the_gain_stays_moderate_outside_the_band():
    data = sampled(random_system(4, 6), np.linspace(0.8, 1.6, 60), noise=0.01)
    largest = np.abs(data.response).max()
    result = fit(data, 8)
    assert oracle_peak(result.model) < 2.6 * largest
    assert result.error < 0.035


def test_a_high_gain_is_allowed_where_the_samples_call_for_it():
    result = fit(sampled(StateSpace.from_tf([1], [1, 0.01]), np.linspace(1, 10, 40)), 1)
    assert_allclose(transfer(result.model, [0]).item(), 100, rtol=1e-6)
    assert any("high gain" in note for note in result.notes)


def test_a_fit_of_noise_has_no_spikes_between_the_samples():
    model, omega = random_system(2, 3), np.linspace(0.05, 6, 50)
    result = fit(sampled(model, omega, noise=1e-3), 15)
    poles = la.eigvals(result.model.A).imag
    between = 1j * np.concatenate([np.linspace(0.05, 6, 2000), poles[(poles > 0.05) & (poles < 6)]])
    steps = np.abs(np.diff(transfer(model, 1j * omega).ravel())).max()
    assert np.abs(transfer(result.model, between) - transfer(model, between)).max() < 2 * steps


@pytest.mark.parametrize(("order", "reached"), [(1, 0.2697), (2, 0.2190)])
def test_positive_real_reduction_of_an_active_model(order, reached):
    result = fit(ACTIVE, order, passive=PR)
    assert least_real_part(result.model) >= -1e-10
    assert 0.2140 <= result.lower_bound <= result.error <= reached
    assert any("not passive" in note and "-0.2147" in note for note in result.notes)


def test_passivity_with_both_pins():
    result = fit(ACTIVE, 2, passive=PR, keep_dc=True, keep_feedthrough=True)
    assert least_real_part(result.model) >= -1e-10 and not result.model.D.any()
    assert_allclose(transfer(result.model, [0]).item(), 1, rtol=1e-8)
    assert result.error < 0.23


def test_a_lossless_static_gain_is_kept_exactly():
    result = fit(lambda s: np.exp(-s) / (s + 1), 5, band=(0, 8), passive=BR, keep_dc=True)
    assert oracle_peak(result.model) <= 1 + 1e-8
    assert_allclose(transfer(result.model, [0]).item(), 1, rtol=1e-9)
    omega = np.linspace(0, 8, 3000)
    true = np.abs(transfer(result.model, 1j * omega).ravel() - np.exp(-1j * omega) / (1j * omega + 1)).max()
    assert result.error_kind == "estimated" and true < 2e-3
    assert_allclose(result.error, true, rtol=1e-3)


@pytest.mark.parametrize("order", [3, 4])
def test_a_reciprocal_passive_network_stays_so(order):
    rng = np.random.default_rng(5)
    M, B = rng.standard_normal((7, 7)), rng.standard_normal((7, 2))
    data = sampled(StateSpace(-M @ M.T - 0.1 * np.eye(7), B, B.T), noise=1e-3, kind="Z")
    result = fit(data, order, passive=True, reciprocal=True)
    values = transfer(result.model, 1j * WHOLE[::50])
    assert_allclose(values, values.swapaxes(1, 2), atol=1e-9)
    assert least_real_part(result.model) >= -1e-9 and result.relative_error < 0.03


def test_a_circuit_keeps_its_inductor_and_capacitor():
    lossy = np.array([1, 3, 5, 2])  # Z = s + 1 / s + 2 + (s^2 + 3 s + 2) / lossy
    circuit = StateSpace.from_tf(np.polyadd(np.polymul([1, 2, 1], lossy), [1, 3, 2, 0]), np.append(lossy, 0))
    result = fit(circuit, 4, passive=PR)
    points = 1j * np.geomspace(1e-3, 1e3, 500)
    assert transfer(result.model, points).real.min() > 0
    assert_allclose(np.abs(transfer(result.model, points) - transfer(circuit, points)).max(), result.error, rtol=0.01)


def test_weights_and_bands_move_the_error():
    data = sampled(random_system(2, 6))
    plain, inside = fit(data, 2), fit(data, 2, band=(0.01, 0.3))
    weight = 1 / np.abs(data.response.ravel())
    relative = fit(data, 2, weights=(weight, None))
    errors = [np.abs(transfer(r.model, 1j * OMEGA) - data.response).ravel() for r in (plain, inside, relative)]
    band = (OMEGA >= 0.01) & (OMEGA <= 0.3)
    assert_allclose([errors[1][band].max(), (weight * errors[2]).max()], [inside.error, relative.error], rtol=1e-6)
    assert inside.error < 0.1 * errors[0][band].max() and relative.error < 0.9 * (weight * errors[0]).max()


def test_least_squares_matches_the_mean():
    data = sampled(ACTIVE)
    assert_allclose(fit(data, 0, norm="h2").model.D.item(), data.response.real.mean(), rtol=1e-3)
    squares, peak = fit(data, 2, norm="h2", passive=PR), fit(data, 2, passive=PR)
    assert least_real_part(squares.model) >= -1e-10
    assert squares.error < 0.8 * loworder.distance(data, peak.model, "h2")


def test_the_static_gain_may_be_given():
    result = fit(sampled(ACTIVE, OMEGA[40:]), 2, keep_dc=1.0, keep_feedthrough=True)
    assert_allclose(transfer(result.model, [0]).item(), 1, rtol=1e-9)
    assert not result.model.D.any()


def test_a_start_is_never_made_worse():
    data = sampled(random_system(6, 9, 2, 2))
    first = fit(data, 4)
    assert fit(data, 4, start=first).error <= first.error * (1 + 1e-9)


def test_many_ports_take_common_poles():
    rng = np.random.default_rng(1)
    J, B = 3 * rng.standard_normal((8, 8)), rng.standard_normal((8, 9)) / 2
    network = StateSpace(J - J.T - B @ B.T / 2 - 0.01 * np.eye(8), B, -B.T, np.eye(9))
    result = fit(sampled(network, np.linspace(0.1, 20, 60), noise=2e-3), 72, passive=BR)
    assert oracle_peak(result.model) <= 1 + 1e-8 and result.error < 0.025


@pytest.mark.parametrize(
    ("original", "options", "message"),
    [
        (FrequencyData([1, 2], [1, 2j]), {"order": 3}, "cannot determine"),
        (FrequencyData([0, 1, 2], [2, 1, 0]), {"order": 1, "passive": BR, "keep_dc": True}, "static gain"),
        (FrequencyData([1, 2], np.ones((2, 1, 2))), {"order": 0, "reciprocal": True}, "as many inputs"),
        (StateSpace.from_tf([1], [1, 1, -2]), {"order": 1, "passive": PR}, "unstable"),
    ],
)
def test_impossible_requests_are_refused(original, options, message):
    with pytest.raises(InputError, match=message):
        fit(original, **options)


def test_moving_poles_beat_fixed_ones_on_a_measured_resonator():
    # With the poles of vector fitting held, the best passive model of this order errs by 0.0976.
    result = fit(loworder.load(data_file("touchstone/ring_slot_measured.s1p")), 8, passive=True)
    assert oracle_stable(result.model) and result.error < 0.033
    assert np.abs(transfer(result.model, 1j * np.geomspace(1e9, 1e14, 5000))).max() <= 1


@pytest.mark.parametrize("order", [16, 18])
def test_spare_states_do_not_spoil_a_passive_fit(order):
    # scikit-rf reaches 1.8e-6 with 14 states, without passivity. Vector fits with more poles are far from passive.
    result = loworder.reduce(loworder.load(data_file("touchstone/ring_slot.s2p")), order, passive=True)
    assert result.error < 1.8e-6


def test_a_relative_fit_over_eight_decades_of_gain_meets_its_bound():
    result = loworder.reduce(loworder.load(data_file("measured/ltspice_ac_cm.txt")), 4, weights="relative")
    assert result.error < 1.02 * result.lower_bound
