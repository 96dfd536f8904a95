"""Models and oracles that the tests share. The oracles use SLICOT and SciPy alone."""

from pathlib import Path

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
import slycot

from loworder import StateSpace

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def data_file(name):
    """The path of a public benchmark file; the test is skipped where the collection is absent."""
    if not (DATA / name).exists():
        pytest.skip(f"the public benchmark file {name} is not in ../shared/data")
    return DATA / name


def random_system(seed, order=8, outputs=1, inputs=1, dt=None, feedthrough=False):
    """A stable model with a dense A."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((order, order))
    poles = la.eigvals(A)
    A = A / (1.1 * abs(poles).max()) if dt else A - (poles.real.max() + 0.3) * np.eye(order)
    B, C = rng.standard_normal((order, inputs)), rng.standard_normal((outputs, order))
    return StateSpace(A, B, C, rng.standard_normal((outputs, inputs)) * feedthrough, dt=dt)


def arrays(model):
    """Dense, writable (A, B, C, D), with an invertible E divided out."""
    A, E = (M.toarray() if sp.issparse(M) else M for M in (model.A, model.E))
    A, B = (A, model.B) if E is None else (la.solve(E, A), la.solve(E, model.B))
    return tuple(np.array(M, order="F") for M in (A, B, model.C, model.D))


def difference(g, h):
    (A1, B1, C1, D1), (A2, B2, C2, D2) = arrays(g), arrays(h)
    return StateSpace(la.block_diag(A1, A2), np.vstack([B1, B2]), np.hstack([C1, -C2]), D1 - D2, dt=g.dt)


def transfer(model, points):
    """C (sE - A)^-1 B + D at complex points, by dense solves."""
    A, E = (M.toarray() if sp.issparse(M) else M for M in (model.A, model.E))
    pencil = np.asarray(points)[:, None, None] * (np.eye(model.order) if E is None else E) - A
    return model.C @ np.linalg.solve(pencil, model.B + 0j) + model.D


def oracle_peak(model):
    """The L-infinity norm, by SLICOT's AB13DD."""
    A, B, C, D = arrays(model)
    if not model.order:
        return la.norm(D, 2)
    sizes = model.order, model.inputs, model.outputs
    return slycot.ab13dd("D" if model.dt else "C", "I", "S", "D", *sizes, A, np.eye(len(A)), B, C, D, 1e-10)[0]


def swept_peak(model):
    """The larger of SLICOT's peak and a refined sweep's. AB13DD can stop short on a nearly flat gain."""
    poles = la.eigvals(arrays(model)[0]) if model.order else np.array([-0.5])
    poles = (poles - 1) / (poles + 1) if model.dt else poles
    near = (abs(poles.imag)[:, None] + poles.real[:, None] * np.linspace(-3, 3, 13)).ravel()
    omega = np.unique(abs(np.r_[0, near, np.geomspace(abs(poles).min() / 1e3 + 1e-30, 1e3 * abs(poles).max(), 300)]))
    for _ in range(4):
        points = (1 + 1j * omega) / (1 - 1j * omega) if model.dt else 1j * omega
        gains = np.linalg.norm(transfer(model, points), 2, axis=(1, 2))
        k = np.flatnonzero((gains >= np.r_[0, gains[:-1]]) & (gains >= np.r_[gains[1:], 0]))
        k = k[np.argsort(-gains[k])[:12]]
        sides = omega[np.maximum(k - 1, 0)], omega[np.minimum(k + 1, len(omega) - 1)]
        omega = np.unique([np.linspace(omega[k], side, 6) for side in sides])
    try:
        return max(gains.max(), oracle_peak(model))
    except slycot.exceptions.SlycotArithmeticError:
        return gains.max()


def oracle_gramian(model):
    """The controllability Gramian, by SciPy."""
    A, B, _, _ = arrays(model)
    return la.solve_discrete_lyapunov(A, B @ B.T) if model.dt else la.solve_continuous_lyapunov(A, -B @ B.T)


def oracle_h2(model):
    if not model.dt and model.D.any():
        return np.inf
    energy = np.trace(model.C @ oracle_gramian(model) @ model.C.T) if model.order else 0
    return np.sqrt(max(energy, 0) + np.sum(model.D**2))


def oracle_hankel_values(model):
    A, B, C, _ = arrays(model)
    product = oracle_gramian(model) @ oracle_gramian(StateSpace(A.T, C.T, B.T, dt=model.dt))
    return np.sqrt(np.sort(abs(la.eigvals(product)))[::-1])


def oracle_stable(model):
    poles = la.eigvals(arrays(model)[0]) if model.order else np.zeros(0)
    return bool((abs(poles) < 1).all() if model.dt else (poles.real < 0).all())
