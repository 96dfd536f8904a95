import numpy as np
import pytest

import loworder
from loworder import FrequencyData, StateSpace
from loworder.drivers import tolerance
from loworder.problem.objectives.peak import PeakError

from support import random_system, transfer

OMEGA = np.geomspace(0.02, 50, 150)


def noisy(model, noise):
    values = transfer(model, 1j * OMEGA)
    real, imaginary = np.random.default_rng(0).standard_normal((2, *values.shape))
    return FrequencyData(OMEGA, values + noise * (real + 1j * imaginary))


def test_exact_samples_need_the_true_order():
    result = loworder.reduce(noisy(random_system(2, 5), 0), tol=1e-8, effort="quick")
    assert (result.order, result.status) == (5, "converged") and result.relative_error <= 1e-8
    assert any("order below 5" in note for note in result.notes)


@pytest.mark.parametrize("norm", ["hinf", "h2"])
def test_noise_ends_the_search_with_a_small_model(norm):
    result = loworder.reduce(noisy(random_system(2, 4), 0.01), tol=1e-5, norm=norm, effort="quick")
    assert result.status == "tolerance_not_met" and result.order <= 6 and result.error < 0.04
    assert any("noise" in note for note in result.notes)
    assert norm == "h2" or result.lower_bound > 0.4 * result.error


def test_active_data_end_the_search_with_the_floor_that_they_prove():
    data = noisy(StateSpace.from_tf([6], [1, 6, 11, 6]), 0)
    result = loworder.reduce(data, tol=0.01, passive="positive-real", effort="quick")
    assert result.status == "tolerance_not_met" and result.order <= 3
    assert result.lower_bound == pytest.approx(-data.response.real.min(), rel=0.02)
    assert result.error < 1.11 * result.lower_bound


def test_the_plateau_of_a_long_delay_is_not_taken_for_noise():
    omega = np.linspace(0, 1, 200)
    result = loworder.reduce(FrequencyData(omega, np.exp(-70j * omega)), tol=0.01, method="vector-fit")
    assert result.status == "converged" and 22 <= result.order <= 32


def test_interrupting_the_probes_is_an_interruption():
    def stop(activity, fraction):
        raise KeyboardInterrupt

    with pytest.raises(loworder.Interrupted) as caught:
        loworder.reduce(noisy(random_system(2, 4), 0), tol=0.01, progress=stop)
    assert caught.value.result is None


def test_orders_that_fail_do_not_end_the_search(monkeypatch):
    solve = tolerance.solve

    def failing(problem, method, run):
        if problem.order > 2:
            raise loworder.SolverError("No model.")
        return solve(problem, method, run)

    monkeypatch.setattr(tolerance, "solve", failing)
    monkeypatch.setattr(tolerance, "_scouted", lambda search, allowed: (1, 30))
    monkeypatch.setattr(PeakError, "lower_bound", lambda self, original, order: 0.0)
    result = loworder.reduce(noisy(random_system(2, 8), 0), tol=1e-6, method="vector-fit")
    assert result.status == "tolerance_not_met" and result.order <= 2
