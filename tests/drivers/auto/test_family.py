from concurrent.futures import ThreadPoolExecutor
from threading import get_ident

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal

import loworder
from loworder import FrequencyData, InputError, Interrupted, ParametricModel, StateSpace
from loworder.transforms import descriptor

from families import oracle_worst, oscillator, two_resonances
from support import oracle_hankel_values, transfer

VALUES = np.linspace(0, 1, 15)


def quick(family, **options):
    return loworder.reduce(family, effort="quick", **options)


def test_example_3_1_is_within_two_percent_of_its_bound():
    calls = []
    family = ParametricModel(lambda theta: calls.append(theta) or two_resonances(theta), [(0, 1)])
    result = loworder.reduce(family, order=2, degree=2)
    assert (result.stable, result.error_kind, result.order) == (True, "estimated", 2) and result.model.degree <= 2
    assert result.lower_bound == pytest.approx(0.21425, abs=1e-5) and result.error <= 0.217
    count = len(calls)
    assert isinstance(result.model.at(0.123), StateSpace) and result.model.at(0.5).E is None and len(calls) == count
    assert oracle_worst(family, result.model, np.linspace(0, 1, 41)) <= result.error * 1.002
    assert oracle_worst(family, result.model, [result.worst_parameter]) == pytest.approx(result.error, rel=1e-6)


@pytest.mark.parametrize(("speed", "gain"), [(1e-12, 1e12), (1e12, 1e-12)])
def test_units_do_not_matter(speed, gain):
    result = quick(oscillator(speed, gain), order=2, degree=1)
    bound = max(oracle_hankel_values(oscillator().at(theta))[2] for theta in VALUES)
    assert result.stable and result.lower_bound == pytest.approx(gain * bound, rel=1e-3)
    assert result.error < 1.1 * gain * bound


def test_order_zero_is_the_centre_of_each_circle():
    # theta / (s + 1) draws a circle of radius theta / 2.
    result = quick(ParametricModel.affine(-1, 1, [None, [[1]]], bounds=(1, 2)), order=0, degree=1)
    assert result.order == 0 and result.stable and result.error == pytest.approx(1, rel=0.02)


def test_three_parameters_a_varying_mass_and_a_hidden_state_are_reproduced_in_discrete_time():
    rng = np.random.default_rng(3)
    A = [np.pad(0.1 * rng.standard_normal((2, 2)), (0, 1)) for _ in range(4)]
    E, B = [np.eye(3), np.diag([0.5, 0, 0]), None, None], np.pad(rng.standard_normal((2, 2)), ((0, 1), (0, 0)))
    bounds, scales = [(0, 1), (0.01, 1), (-1, 1)], ["linear", "log", "linear"]
    family = ParametricModel.affine(
        A,
        B,
        rng.standard_normal((3, 3)),
        np.ones((3, 2)),
        E=E,
        bounds=bounds,
        scales=scales,
        dt=0.1,
        output_names=[*"xyz"],
    )
    result = quick(family, order=5)
    assert result.stable and result.order == 2 and result.model.at([0, 1, 0]).output_names == ("x", "y", "z")
    assert oracle_worst(family, result.model, family.box.value(rng.uniform(-1, 1, (5, 3)))) < 1e-8


def test_measured_members_give_a_model_between_them():
    truth, omega, values = oscillator(), np.geomspace(0.03, 30, 80), np.linspace(0, 1, 9)
    members = [FrequencyData(omega, transfer(truth.at(value), 1j * omega)) for value in values]
    result = quick(ParametricModel.from_members(members, values), order=2)
    assert result.stable and "2 of 9 members that the fit did not use" in result.notes[-1]
    errors = [
        abs(transfer(result.model.at(v), 1j * omega) - g.response).max() for v, g in zip(values, members, strict=True)
    ]
    assert result.error == pytest.approx(max(errors)) and oracle_worst(truth, result.model, VALUES) < 0.02


def test_a_tolerance_gives_the_least_order():
    result = quick(oscillator(), tol=0.01)
    assert result.order == 2 and result.relative_error <= 0.01 and "below 2" in result.notes[-1]


def test_a_band_moves_the_effort():
    family, omega = ParametricModel(two_resonances, [(0, 1)]), np.linspace(0, 0.3, 30)
    result = quick(family, order=1, degree=1, band=(0, 0.3))
    errors = [abs(transfer(family.at(t), 1j * omega) - transfer(result.model.at(t), 1j * omega)).max() for t in VALUES]
    assert result.stable and max(errors) <= 1.01 * result.error < 0.1  # on the whole axis the bound is 2.2


def test_large_sparse_members_are_projected(monkeypatch):
    monkeypatch.setattr(descriptor, "SPARSE_FROM", 100)
    n = 220
    A0 = sp.diags_array([np.ones(n - 1), np.r_[-1, -2 * np.ones(n - 1)], np.ones(n - 1)], offsets=[-1, 0, 1]) * n**2
    A1 = sp.coo_array(([-float(n)], ([0], [0])), shape=(n, n))
    family = ParametricModel.affine([A0, A1], n * np.eye(n)[0], np.eye(n)[[0, n // 2]], bounds=(0.1, 100), scales="log")
    result, points = quick(family, order=8), 1j * np.r_[0, np.geomspace(1, 1e5, 6)]
    true = np.linalg.norm(transfer(family.at(0.7), points) - transfer(result.model.at(0.7), points), axis=1).max()
    assert result.stable and 0 < result.lower_bound <= result.error and true <= result.error < 2e-3


def test_sampling_runs_on_the_executor_and_changes_nothing():
    THREADS.clear()
    with ThreadPoolExecutor(2) as pool:
        shared = quick(ParametricModel(recorded_lag, (1, 2)), order=0, degree=0, executor=pool)
    assert THREADS - {get_ident()}
    alone = quick(ParametricModel(lambda theta: recorded_lag(theta), (1, 2)), order=0, degree=0)
    assert_array_equal(shared.model.function.system, alone.model.function.system)


THREADS = set()


def recorded_lag(theta):
    THREADS.add(get_ident())
    return StateSpace(-theta[0], 1, 1)


def test_an_interrupt_returns_a_proved_model():
    def interrupt(activity, fraction):
        if activity.startswith("Fitting"):
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stop:
        quick(oscillator(), order=2, progress=interrupt)
    assert stop.value.result.stable and stop.value.result.status == "stopped"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"degree": -1}, "whole number"),
        ({"degree": 10**9}, "too high"),
        ({"degree": 1.5}, "degree"),
        ({"degree": 3}, "degree 2 or less, or give more members"),
        ({"dominant": 1}, "shmr-iterative"),
        ({"keep_dc": True}, "cannot honour keep_dc"),
        ({"method": "bt"}, "does not take a parametric family"),
    ],
)
def test_options_that_cannot_be_honoured_are_refused(options, message):
    family = ParametricModel.from_members([StateSpace(-k, 1, 1) for k in (1, 2, 3)], [1, 2, 3])
    with pytest.raises(InputError, match=message):
        loworder.reduce(family, order=1, **options)


def test_a_time_constant_enters_by_its_reciprocal(tmp_path):
    def lag(theta):
        rate = 1 / theta[0]
        return StateSpace([[-rate, 0], [1, -2]], [rate, 0], [0, 1])

    family = ParametricModel(lag, [(1e-2, 1e2)], scales="log")
    loworder.save(result := quick(family, order=2, degree=1), tmp_path / "lag.npz")
    assert (
        result.stable and oracle_worst(family, loworder.load(tmp_path / "lag.npz"), np.geomspace(0.01, 100, 9)) < 1e-7
    )
    with pytest.raises(InputError, match="reciprocal"):
        ParametricModel(lag, [(1, 2)], scales="reciprocal")


def test_a_resonance_is_followed_over_four_decades():
    def filtered(theta):
        return StateSpace.from_tf([1], np.polymul([theta[0] ** -2, 0.6 / theta[0], 1], [0.3, 3.1, 1]))

    family = ParametricModel(filtered, [(0.01, 100)], scales="log")
    result = loworder.reduce(family, order=4)
    assert result.stable and oracle_worst(family, result.model, np.geomspace(0.01, 100, 41)) < 0.06
