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


def ladder(n=40):
    """The admittance, by modified nodal analysis, of an RC ladder with a capacitor of 0.5 across its source."""
    B = np.eye(n + 1)[:, -1:]
    A = sp.block_array([[-second_difference(n), sp.eye_array(n, 1)], [-sp.eye_array(1, n), None]])
    return StateSpace(A, B, B.T, E=sp.diags_array(np.r_[0.5, np.linspace(1, 3, n - 1), 0]))


def densified(model):
    E = None if model.E is None else model.E.toarray()
    return StateSpace(model.A.toarray(), model.B, model.C, model.D, E=E, dt=model.dt)
