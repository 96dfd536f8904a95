"""Sparse models small enough for dense oracles, and a switch that sends them down the path of large ones."""

import numpy as np
import scipy.sparse as sp

from loworder import SecondOrder, StateSpace
from loworder.problem.surrogate import select
from loworder.transforms import descriptor


def treat_as_large(monkeypatch):
    monkeypatch.setattr(descriptor, "SPARSE_FROM", 20)
    monkeypatch.setattr(select, "DENSE_LIMIT", 20)


def second_difference(n, free=False):
    K = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="lil")
    if free:
        K[0, 0] = K[-1, -1] = 1
    return sp.csc_array(K)


def rod(n=80, inputs=2, outputs=2, drift=0.0, free=False, seed=0):
    """Heat in a rod, by linear elements; `drift` adds convection, and `free` ends give a pole at 0."""
    rng = np.random.default_rng(seed)
    A = -n * second_difference(n, free) + drift * sp.diags_array([0.5, -0.5], offsets=[-1, 1], shape=(n, n))
    E = sp.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)) / (6 * n)
    return StateSpace(A, rng.standard_normal((n, inputs)), rng.standard_normal((outputs, n)), E=E)


def chain(n=30, damping=0.05, free=False, collocated=True):
    """Masses and springs, pushed at one end, with Rayleigh damping."""
    K, M = second_difference(n, free), sp.diags_array(np.linspace(1, 2, n))
    B = np.eye(n, 1)
    return SecondOrder(M, damping * (K + 0.1 * M * (not free)), K, B, None if collocated else np.eye(1, n, n // 3))


def beam(elements, alpha=0.1, beta=1e-3, free=False):
    """A unit Euler-Bernoulli beam of Hermite elements, clamped or free, pushed and measured at its tip.

    The stiffness of a free one varies in the ninth digit, so that rounding reaches its rigid modes.
    """
    h, places = 1 / elements, 2 * np.arange(elements)[:, None] + np.arange(4)
    units = np.outer([1, h, 1, h], [1, h, 1, h])
    stiffness = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * units / h**3
    mass = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) * units * h / 420
    coordinates = np.repeat(places, 4, axis=1).ravel(), np.tile(places, 4).ravel()
    factors, first = 1 + free * 1e-9 * np.random.default_rng(0).random(elements), 2 * (not free)
    K, M = (sp.csc_array((np.outer(factors, part).ravel(), coordinates))[first:, first:] for part in (stiffness, mass))
    return SecondOrder(M, alpha * M + beta * K, K, np.eye(K.shape[0], 1, 2 - K.shape[0]))


def beam_tip(s, alpha=0.1, beta=1e-3, free=False):
    """The response of the continuous beam, in closed form (Bishop and Johnson, The Mechanics of Vibration, 1960)."""
    k = (-(s**2 + alpha * s) / (1 + beta * s)) ** 0.25
    ends = np.cos(k) * np.cosh(k) + (-1 if free else 1)
    return (np.sin(k) * np.cosh(k) - np.cos(k) * np.sinh(k)) / (k**3 * ends * (1 + beta * s))


def ladder(n=40):
    """The admittance, by modified nodal analysis, of an RC ladder with a capacitor of 0.5 across its source."""
    B = np.eye(n + 1)[:, -1:]
    A = sp.block_array([[-second_difference(n), sp.eye_array(n, 1)], [-sp.eye_array(1, n), None]])
    return StateSpace(A, B, B.T, E=sp.diags_array(np.r_[0.5, np.linspace(1, 3, n - 1), 0]))


def densified(model):
    E = None if model.E is None else model.E.toarray()
    return StateSpace(model.A.toarray(), model.B, model.C, model.D, E=E, dt=model.dt)
