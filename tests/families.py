"""Parametric families that the tests share, and their worst error by SLICOT."""

import numpy as np

from loworder import ParametricModel, StateSpace

from support import difference, oracle_peak, oracle_stable


def two_resonances(theta):
    """Example 3.1 of Sootla 2012."""
    first, second = 0.1 + 0.9 * theta[0], 1 - 0.9 * theta[0]
    return StateSpace.from_tf([9], np.polymul([1, 2 * first, 1], [1, 6 * second, 9]))


def oscillator(speed=1.0, gain=1.0):
    """A resonance whose damping follows the parameter, and a weak real pole: order 2 leaves an error near 0.005."""
    A0 = speed * np.array([[0, 1, 0], [-1, -0.2, 0], [0, 0, -5.0]])
    A1 = speed * np.diag([0, -1.0, 0])
    return ParametricModel.affine([A0, A1], speed * np.array([0, 1, 1.0]), gain * np.array([1, 0, 0.05]), bounds=(0, 1))


def oracle_worst(family, model, thetas):
    """The largest H-infinity error at these values; every reduced member must be stable."""
    assert all(oracle_stable(model.at(theta)) for theta in thetas)
    return max(oracle_peak(difference(family.at(theta), model.at(theta))) for theta in thetas)
