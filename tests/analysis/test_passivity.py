import numpy as np
import pytest
from numpy.testing import assert_allclose

import loworder
from loworder import FrequencyData, InputError, StateSpace

from support import oracle_peak, random_system, transfer

BR, PR = "bounded-real", "positive-real"
tf = StateSpace.from_tf


def scaled(model, gain, rate=1.0):
    return StateSpace(model.A * rate, model.B * rate, model.C * gain, model.D * gain, dt=model.dt)


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize("seed", range(4))
def test_the_verdict_turns_at_the_peak_gain(seed, dt):
    model = random_system(seed, 9, 1 + seed % 3, 2, dt, feedthrough=seed % 2)
    peak, rate = oracle_peak(model), 1.0 if dt else 1e8 ** (seed - 1.5)
    below, above = (loworder.is_passive(scaled(model, share / peak, rate), BR) for share in (1 - 1e-7, 1 + 1e-7))
    assert below and not below.bands and not above and above.bands
    assert_allclose([below.violation, above.violation], [-1e-7, 1e-7], rtol=0.02)


def test_band_edges_match_the_closed_form():
    # |2 s / (s^2 + s + 1)| = 1 where |1 - w^2| = sqrt(3) w.
    verdict = loworder.is_passive(tf([2, 0], [1, 1, 1]), BR)
    assert_allclose(verdict.bands, [((7**0.5 - 3**0.5) / 2, (7**0.5 + 3**0.5) / 2)], rtol=1e-7)
    assert_allclose([verdict.violation, verdict.omega], [1, 1], rtol=1e-5)


@pytest.mark.parametrize("gain", [1e-12, 1, 1e12])
def test_a_negative_real_part_with_singular_feedthrough(gain):
    # Re 6 / ((s + 1)(s + 2)(s + 3)) has the sign of 1 - w^2.
    verdict = loworder.is_passive(scaled(tf([6], [1, 6, 11, 6]), gain), PR)
    assert_allclose(verdict.violation / gain, 0.21469, rtol=1e-4)
    assert len(verdict.bands) == 1 and verdict.bands[0][1] > 1e3
    assert_allclose(verdict.bands[0][0], 1, rtol=1e-6)


def test_a_narrow_band_far_from_every_pole_is_found():
    # The real part is (w^2 - 9)^2 / (1 + w^2)^2 - 1e-7, and both poles are at -1.
    model = tf([1, 32, 81], [1, 2, 1])
    omega = np.array([0.3, 3.0, 7.0])
    assert_allclose(transfer(model, 1j * omega).real.ravel(), (omega**2 - 9) ** 2 / (1 + omega**2) ** 2, atol=1e-12)
    assert loworder.is_passive(model, PR)
    verdict = loworder.is_passive(StateSpace(model.A, model.B, model.C, model.D - 1e-7), PR, tol=1e-12)
    assert_allclose(np.array(verdict.bands) - 3, [[-5.27e-4, 5.27e-4]], rtol=0.01)


@pytest.mark.parametrize(
    ("num", "den", "dt", "kind", "passive"),
    [
        ([1], [1, 1], None, PR, True),
        ([1], [1, 1], None, BR, True),
        ([1, -1], [1, 1], None, BR, True),  # all-pass
        ([0.1], [1, -1], None, BR, False),
        ([1], [1, 0], None, PR, True),  # a capacitor
        ([-1], [1, 0], None, PR, False),
        ([1], [1, 0], None, BR, False),
        ([1], [1, 0, 0], None, PR, False),
        ([1, 0], [1, 0, 4], None, PR, True),  # a tank
        ([1], [1, 0, 4], None, PR, False),
        ([1, 0, 0, 0], [1, 0, 8, 0, 16], None, PR, False),
        ([1, 2, 1], [1, 0], None, PR, True),  # R, L and C in series
        ([1, -2, 1], [1, 0], None, PR, False),
        ([-1, 1], [1], None, PR, False),
        ([1, 1, 1], [1], None, PR, False),
        ([1, 0], [1], None, BR, False),
        ([2], [1], None, PR, True),
        ([2], [1], None, BR, False),
        ([1, 1], [1, -1], 1, PR, True),  # the trapezoidal rule
        ([1, -1], [1, 1], 1, PR, True),
        ([1, 0], [1, -1], 1, PR, True),  # backward Euler
        ([1], [1, -1], 1, PR, False),  # forward Euler
        ([1], [1, 0], 1, BR, True),
        ([1], [1, 0], 1, PR, False),
    ],
)
def test_textbook_elements(num, den, dt, kind, passive):
    verdict = loworder.is_passive(tf(num, den, dt), kind)
    assert verdict.passive is passive and bool(verdict.reason) is not passive


@pytest.mark.parametrize("loss", [0, 1])
def test_port_hamiltonian_models_are_positive_real(loss):
    rng = np.random.default_rng(3)
    J, R, B = rng.standard_normal((7, 7)), rng.standard_normal((7, 3)), rng.standard_normal((7, 2))
    A = J - J.T - loss * R @ R.T
    assert loworder.is_passive(StateSpace(A, B, B.T), PR)
    assert not loworder.is_passive(StateSpace(A, B, B.T + 0.5 * rng.standard_normal((2, 7))), PR)


def test_a_discrete_band_ends_at_the_nyquist_frequency():
    assert_allclose(loworder.is_passive(tf([1], [1, 0], 0.5), PR).bands, [(np.pi, 2 * np.pi)], rtol=1e-7)


def test_data_are_tested_on_their_samples():
    verdict = loworder.is_passive(FrequencyData([1, 2, 3, 4, 5], [0.5, 1.1j, -1.3, 1.0, 1.2], kind="S"))
    assert (verdict.sampled, verdict.bands, verdict.omega) == (True, ((2, 3), (5, 5)), 3)
    assert_allclose(verdict.violation, 0.3)


def test_the_kind_is_never_guessed():
    with pytest.raises(InputError, match="bounded-real"):
        loworder.is_passive(tf([1], [1, 1]))
    with pytest.raises(InputError, match="tol"):
        loworder.is_passive(tf([1], [1, 1]), PR, tol=-1)
