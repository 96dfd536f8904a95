from dataclasses import replace

import numpy as np
import pytest

import loworder
from loworder.analysis.family_stability import prove_stable
from loworder.linalg.chebyshev import exponents, lobatto, tensor_grid, vandermonde
from loworder.systems.box import Box
from loworder.systems.explicit import Explicit

from support import oracle_stable


def explicit(A, degree, count=1, dt=None):
    """The model on the unit box whose state matrix is the polynomial A(theta)."""
    box, terms, units = Box.of([(0, 1)] * count), exponents(degree, count), tensor_grid(lobatto(degree + 1), count)
    values = [np.pad(np.array(A(*theta), float), (0, 1), constant_values=1) for theta in box.value(units)]
    system = np.tensordot(np.linalg.inv(vandermonde(units, terms)), values, 1)
    return Explicit.plain(box, terms, system, len(values[0]) - 1, dt)


def dip(depth, speed=1.0):
    return explicit(lambda t: speed * np.array([[0, 1], [-1, depth - (t - 0.55) ** 2]]), 2)


@pytest.mark.parametrize("speed", [1e-12, 1, 1e12])
def test_an_instability_between_the_tenths_is_found(speed):
    model = dip(0.0004, speed)
    assert all(oracle_stable(model([theta])) for theta in np.linspace(0, 1, 11))
    verdict = prove_stable(model)
    assert not verdict.proved and 0.53 < verdict.witness[0] < 0.57
    assert loworder.norm(loworder.ParametricModel(model, (0, 1))) == np.inf


@pytest.mark.parametrize("speed", [1e-12, 1, 1e12])
def test_the_boundary_is_resolved_from_both_sides(speed):
    assert prove_stable(dip(-1e-8, speed)).proved
    assert abs(prove_stable(dip(1e-8, speed)).witness[0] - 0.55) < 1e-4
    assert not prove_stable(dip(0, speed), most=100).proved


def test_a_small_unstable_disc_in_two_parameters_is_found_in_discrete_time():
    def turning(excess):
        turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
        return explicit(lambda a, b: (1 + excess - (a - 0.3) ** 2 - (b - 0.6) ** 2) * turn, 2, 2, dt=1.0)

    assert np.hypot(*(prove_stable(turning(1e-4)).witness - [0.3, 0.6])) < 1e-2
    assert prove_stable(turning(-1e-4)).proved


def test_sharp_moving_and_defective_poles_are_proved():
    assert prove_stable(explicit(lambda t: [[0, 1], [-1 - 3 * t, -1e-4]], 1)).proved
    assert prove_stable(explicit(lambda t: [[-1 - t, 1, 0], [0, -1 - t, 1], [0, 0, -1 - t]], 1)).proved


def test_a_singular_mass_or_a_zero_divisor_is_not_proved():
    model, touching = explicit(lambda t: [[-1]], 2), np.array([0.5 + 0.09, -0.6, 0.5])  # (u - 0.3)^2
    assert prove_stable(model).proved
    assert not prove_stable(replace(model, E=touching[:, None, None]), most=100).proved
    assert not prove_stable(replace(model, divisor=np.array([0.3, 1, 0])), most=100).proved


@pytest.mark.parametrize("dt", [None, 1.0])
def test_the_verdict_agrees_with_a_fine_grid(dt):
    verdicts = []
    for seed in range(12):
        M = np.random.default_rng(seed).standard_normal((3, 3, 3))

        def A(t, M=M):
            swing = M[0] + 4 * t * (1 - t) * M[1] + t * M[2]
            return 0.35 * swing if dt else swing - 2 * np.eye(3)

        poles = np.linalg.eigvals([A(t) for t in np.linspace(0, 1, 1001)])
        verdicts.append(prove_stable(explicit(A, 2, dt=dt)).proved)
        assert verdicts[-1] == ((abs(poles) < 1) if dt else (poles.real < 0)).all()
    assert set(verdicts) == {True, False}
