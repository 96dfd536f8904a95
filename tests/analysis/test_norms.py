from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose

import loworder
from loworder import StateSpace
from loworder.analysis import hinf_norm
from loworder.analysis.modal_peak import modal_peak
from loworder.transforms.schur_form import schur_system

from support import data_file, oracle_h2, oracle_hankel_values, oracle_peak, random_system, transfer

SHAPES = [(1, 1), (2, 3), (4, 2)]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("dt", [None, 0.1])
def test_norms_match_slicot_and_scipy(seed, dt):
    g = random_system(seed, 4 + seed, *SHAPES[seed % 3], dt, feedthrough=seed % 2)
    assert loworder.norm(g) == pytest.approx(oracle_peak(g), rel=1e-8)
    assert loworder.norm(g, "h2") == pytest.approx(oracle_h2(g), rel=1e-9)
    values = oracle_hankel_values(g)
    assert loworder.norm(g, "hankel") == pytest.approx(values[0], rel=1e-9)
    assert_allclose(loworder.hankel_singular_values(g), values, atol=1e-6 * values[0])
    omega = np.array([0, 0.3, 9])
    assert_allclose(loworder.response(g, omega), transfer(g, np.exp(1j * omega * dt) if dt else 1j * omega), rtol=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_both_peak_searches_agree_with_slicot(seed):
    g = random_system(seed, 30, *SHAPES[seed % 3], feedthrough=True)
    system, whole = schur_system(g), (0.0, np.inf)
    assert hinf_norm._level_sets(system, whole).gain == pytest.approx(oracle_peak(g), rel=1e-8)
    assert modal_peak(system, whole, 1e-9).gain == pytest.approx(oracle_peak(g), rel=1e-8)


@pytest.mark.parametrize("dt", [None, 0.5])
@pytest.mark.parametrize(("time", "gain"), [(1, 1), (1e12, 1e-12), (1e-12, 1e12), (1e9, 1e12)])
@pytest.mark.parametrize("structure", ["full", "triangular", "tridiagonal"])
def test_nothing_depends_on_units(dt, time, gain, structure):
    g = random_system(3, 7, 2, 2, dt)
    if structure != "full":
        A = 0.3 * (np.triu(g.A, 1) if structure == "triangular" else np.eye(7, k=1) - np.eye(7, k=-1))
        g = replace(g, A=A - np.diag(np.linspace(0.1, 0.7, 7)))
    units, time = 10.0 ** np.random.default_rng(0).uniform(-9, 9, 7), 1 if dt else time
    scaled = StateSpace(time * g.A * units / units[:, None], time * g.B / units[:, None], gain * g.C * units, dt=dt)
    assert loworder.norm(scaled) == pytest.approx(gain * oracle_peak(g), rel=1e-8)
    assert loworder.norm(scaled, "h2") == pytest.approx(gain * np.sqrt(time) * oracle_h2(g), rel=1e-8)
    assert_allclose(loworder.hankel_singular_values(scaled)[:4], gain * oracle_hankel_values(g)[:4], rtol=1e-6)


@pytest.mark.parametrize("damping", [0.3, 1e-3, 1e-9])
def test_a_resonance_in_closed_form(damping):
    g = StateSpace.from_tf([4], [1, 4 * damping, 4])
    assert loworder.norm(g) == pytest.approx(1 / (2 * damping * np.sqrt(1 - damping**2)), rel=1e-7)
    assert loworder.norm(g, "h2") == pytest.approx(np.sqrt(1 / (2 * damping)), rel=1e-7)


def test_flat_and_defective_responses():
    den = np.poly([-1, -2 + 5j, -2 - 5j, -30]).real
    assert loworder.norm(StateSpace.from_tf(den * [1, -1, 1, -1, 1], den)) == pytest.approx(1, rel=1e-9)
    band_pass = StateSpace.from_tf([1, 0, 0, 0], np.poly([-1] * 6))
    assert loworder.norm(band_pass) == pytest.approx(1 / 8, rel=1e-8)
    assert loworder.norm(band_pass, band=(2, 5)) == pytest.approx(8 / 125, rel=1e-8)
    assert loworder.norm(StateSpace.from_tf([1, 1], [1, 2])) == pytest.approx(1, rel=1e-9)  # reached at infinity
    delay_line = StateSpace(np.eye(3, k=-1), [1, 0, 0], [1, -2, 3], 4, dt=1)
    assert loworder.norm(delay_line, "h2") == pytest.approx(np.sqrt(30))


def test_a_zero_system_has_norm_zero():
    g = StateSpace(np.diag([-1, -2, -5]), [1, 2, 0], [0, 0, 3])
    assert [loworder.norm(g, name) for name in ("hinf", "h2", "hankel")] == [0, 0, 0]


def rotated(g, seed=0):
    T = np.random.default_rng(seed).standard_normal(g.A.shape) + 2 * np.eye(g.order)
    return replace(g, A=la.solve(T, g.A @ T), B=la.solve(T, g.B), C=g.C @ T)


@pytest.mark.parametrize("den", [[1, 3.5, -2], [1, 1, 0], [1, 1, 0, 0], [1, 1, 0, 0, 0], [1, 1, 4, 4]])
@pytest.mark.parametrize("seed", range(4))
def test_unstable_and_marginal_models_have_infinite_norms(den, seed):
    g = rotated(StateSpace.from_tf([1], den), seed)
    assert loworder.norm(g) == loworder.norm(g, "h2") == np.inf


def test_a_very_slow_pole_is_stable():
    g = StateSpace(la.block_diag(-(2.0**-30), [[-0.5, 4], [-4, -0.5]], -20), np.ones(4), [2.0**-30, 0, 0, 0])
    assert loworder.norm(rotated(g)) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("kept", [[1, -1], [1, 0, 0], [1, 0, 9]])
def test_shared_unstable_parts_cancel_in_a_distance(kept):
    def plus_lag(pole, gain=1):
        return StateSpace.from_tf(np.polyadd(gain * np.array([1, pole]), kept), np.polymul(kept, [1, pole]))

    assert loworder.distance(rotated(plus_lag(2)), rotated(plus_lag(4), 1)) == pytest.approx(0.25, rel=1e-6)
    assert loworder.distance(plus_lag(2), plus_lag(2, gain=1.001)) == np.inf


def test_penzls_example_has_the_published_values():
    model = loworder.load(data_file("slicot/fom.mat"))
    assert_allclose(loworder.hankel_singular_values(model)[[0, 10]], [50.051, 0.035112], rtol=2e-5)
    assert loworder.reduce(model, 10, method="bt").error == pytest.approx(0.100715, rel=1e-5)


def cantilever(elements, damping):
    """A unit Euler-Bernoulli beam with Rayleigh damping. The tip moves by 1/3 under a unit force, at any mesh size."""
    h, (K, M) = 1 / elements, np.zeros((2, 2 * elements + 2, 2 * elements + 2))
    units = np.outer([1, h, 1, h], [1, h, 1, h])
    stiffness = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * units / h**3
    mass = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) * units * h / 420
    for k in range(0, 2 * elements, 2):
        K[k : k + 4, k : k + 4] += stiffness
        M[k : k + 4, k : k + 4] += mass
    K, M = K[2:, 2:], M[2:, 2:]
    return loworder.SecondOrder(M, damping * (0.1 * M + 1e-4 * K), K, np.eye(2 * elements)[:, -2])


def test_a_stiff_beam_is_stable_and_keeps_its_static_gain():
    beam = cantilever(100, 1)
    result = loworder.reduce(beam, 6, method="spa")
    assert result.stable
    assert transfer(result.model, [0]).item() == pytest.approx(1 / 3, rel=2e-7)
    assert loworder.norm(beam) == pytest.approx(loworder.norm(cantilever(20, 1)), rel=1e-5)
    assert loworder.norm(cantilever(40, 0)) == np.inf


@pytest.mark.parametrize("corner", [1e-7, 1e4, 2e9])
def test_a_long_cascade_with_its_whole_gain_at_one_end(corner):
    # A Butterworth filter of order 20: its peak gain is 1, and its Hankel values do not depend on the corner.
    def cascade(w):
        sections = [[[2 * w * np.cos(angle), -(w**2)], [1, 0]] for angle in np.pi * (np.arange(21, 41, 2) / 40)]
        A = la.block_diag(*sections) + np.diag([0, 1] * 9 + [0], -1)
        return StateSpace(A, np.eye(20, 1), w**20 * np.eye(1, 20, 19))

    assert loworder.norm(cascade(corner)) == pytest.approx(1, rel=1e-8)
    assert_allclose(loworder.hankel_singular_values(cascade(corner))[:12], oracle_hankel_values(cascade(1))[:12], 1e-7)
