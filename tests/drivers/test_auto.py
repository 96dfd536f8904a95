from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from scipy.optimize import minimize, minimize_scalar

import loworder
from loworder import InputError, StateSpace

from support import data_file, difference, oracle_h2, oracle_hankel_values, oracle_peak, random_system, transfer

ORACLES = {"hinf": oracle_peak, "h2": oracle_h2}


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize(("norm", "rivals"), [("hinf", ["bt", "spa", "hankel"]), ("h2", ["bt", "interpolation"])])
def test_auto_is_never_worse_than_its_starts(dt, norm, rivals):
    g = random_system(7, 10, 2, 2, dt, feedthrough=True)
    result = loworder.reduce(g, 3, norm=norm, effort="quick")
    errors = [loworder.reduce(g, 3, norm=norm, method=name).error for name in rivals]
    assert result.error == pytest.approx(ORACLES[norm](difference(g, result.model)), rel=1e-7)
    assert 0 < result.lower_bound <= result.error <= min(errors) * (1 + 1e-6)
    assert result.truncation_error == pytest.approx(errors[0], rel=1e-4)


def test_one_state_fewer_reaches_the_last_hankel_value():
    g = random_system(1, 5)
    assert loworder.reduce(g, 4).error == pytest.approx(oracle_hankel_values(g)[-1], rel=1e-4)


@pytest.mark.parametrize(("num", "den"), [([2, -3, 0.5], [1, 11, 26, 16]), ([10000, 5000], [1, 5000, 25])])
def test_the_global_h2_optimum_of_order_one(num, den):
    # The best residue for the pole -a leaves |G|^2 - 2 a G(a)^2.
    g, a = StateSpace.from_tf(num, den), np.geomspace(1e-4, 1e5, 200001)
    least = np.sqrt(oracle_h2(g) ** 2 - (2 * a * (np.polyval(num, a) / np.polyval(den, a)) ** 2).max())
    assert loworder.reduce(g, 1, norm="h2").error == pytest.approx(least, rel=1e-6)


def test_the_h2_optimum_with_the_static_gain_kept():
    g = StateSpace.from_tf([1, 4], [1, 19, 113, 245, 150])
    best = minimize_scalar(lambda a: oracle_h2(difference(g, StateSpace(-a, a, 4 / 150))), bounds=(0.05, 5))
    assert loworder.reduce(g, 1, norm="h2", keep_dc=True).error == pytest.approx(best.fun, rel=1e-5)


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize("norm", ["hinf", "h2"])
def test_static_gain_and_feedthrough_are_kept_exactly(dt, norm):
    g, rest = random_system(3, 8, 2, 2, dt), [1.0 if dt else 0.0]
    model = loworder.reduce(g, 4, norm=norm, keep_dc=True, keep_feedthrough=True, effort="quick").model
    assert not model.D.any()
    assert_allclose(transfer(model, rest), transfer(g, rest), rtol=1e-9)
    with pytest.raises(InputError, match="rank 2"):
        loworder.reduce(g, 1, norm=norm, keep_dc=True, keep_feedthrough=True)


@pytest.mark.parametrize("dt", [None, 0.1])
def test_weighted_and_banded_h2_errors_match_an_integral(dt):
    g, weight = random_system(1, 8, 1, 2, dt, feedthrough=True), StateSpace.from_tf([1], [1, 0.5], dt)
    result = loworder.reduce(g, 3, norm="h2", weights=(weight, None), band=(0.5, 3), effort="quick")

    def density(w):
        point = [np.exp(1j * w * dt) if dt else 1j * w]
        return np.linalg.norm(transfer(weight, point) * transfer(difference(g, result.model), point)) ** 2

    assert result.error == pytest.approx(np.sqrt(quad(density, 0.5, 3, epsabs=0)[0] * (dt or 1) / np.pi), rel=1e-7)
    assert result.error_kind == "exact"
    assert result.error < 0.5 * result.truncation_error


def test_a_unit_weight_gives_the_plain_h2_optimum():
    g, all_pass = random_system(2, 7, 2, 1, feedthrough=True), StateSpace.from_tf([1, -1], [1, 1])
    weighted = loworder.reduce(g, 3, norm="h2", weights=(None, all_pass))
    assert weighted.error == pytest.approx(loworder.reduce(g, 3, norm="h2").error, rel=1e-4)
    assert_array_equal(weighted.model.D, g.D)


def test_workers_do_not_change_the_result():
    g = random_system(5, 10, 1, 2)
    with ThreadPoolExecutor(2) as pool:
        shared = loworder.reduce(g, 3, effort="quick", executor=pool)
    assert_array_equal(shared.model.A, loworder.reduce(g, 3, effort="quick").model.A)


@pytest.mark.parametrize(("name", "order", "norm", "ratio"), [("build", 12, "hinf", 0.5), ("beam", 14, "h2", 0.39)])
def test_benchmarks_improve_on_truncation(name, order, norm, ratio):
    result = loworder.reduce(loworder.load(data_file(f"slicot/{name}.mat")), order, norm=norm)
    assert result.error < ratio * result.truncation_error


def test_in_discrete_time_the_feedthrough_helps_to_keep_the_static_gain_in_h2():
    g = random_system(1, 6, dt=0.1)
    gain = transfer(g, [1.0])[0].real

    def error(x):
        pole, residue = np.tanh(x[0]), x[1]
        return oracle_h2(difference(g, StateSpace(pole, 1, residue, gain - residue / (1 - pole), dt=0.1)))

    least = min(minimize(error, [start, 0.1]).fun for start in (-1, 0, 1))
    result = loworder.reduce(g, 1, norm="h2", keep_dc=True)
    assert result.error == pytest.approx(least, rel=1e-5)
    assert_allclose(transfer(result.model, [1.0])[0], gain, rtol=1e-9)


@pytest.mark.parametrize("norm", ["hinf", "h2"])
def test_a_band_does_not_let_the_gain_run_away(norm):
    # A pole at 0 or at infinity would lower the error in the band a little more.
    beam = loworder.load(data_file("slicot/beam.mat"))
    assert oracle_peak(loworder.reduce(beam, 8, band=(0.5, 4), norm=norm).model) < 20 * oracle_peak(beam)


def test_a_band_far_from_the_strongest_modes_gets_its_own_starts():
    result = loworder.reduce(loworder.load(data_file("slicot/iss.mat")), 9, band=(5, 12))
    assert result.error < 1.2 * result.lower_bound
