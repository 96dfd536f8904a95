"""A checked solution of the LMIs, from a model that beats the level."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import matrix_balance

from loworder.analysis.cross_gramian import cross_gramian
from loworder.arrays import EPS, Array
from loworder.errors import SolverError
from loworder.linalg.symmetric import psd_power
from loworder.methods.lmi.family import Ball, certified_dynamics, lyapunov_map
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, minimal_stable


@dataclass(frozen=True, eq=False)
class Certificate:
    """X and Z = V V', with the ball of their [Ar, Br] and the radius of their Cr."""

    system: StateSpace
    X: Array
    V: Array
    dynamics: Ball
    radius: Array

    def model(self, L: Array, N: Array) -> StateSpace:
        K, r, system = self.dynamics.at(L), len(L), self.system
        return StateSpace(K[:, :r], K[:, r:], system.C @ self.V + self.radius @ N, system.D, dt=system.dt)


def certificate_of(system: StateSpace, reduced: StateSpace, gamma: float, error: float, peak: bool) -> Certificate:
    """The Gramian of the error system is [P V; V' I] in input-normal coordinates; it meets the LMIs with equality.

    Noise on every state of the model makes them strict. It takes half of the room between `error` and `gamma`.
    """
    found, P = balance(reduced), cross_gramian(system, system)
    small = minimal_stable(found.system)
    V = cross_gramian(system, small) / np.sqrt(found.values[: small.order])
    even, rounded = (
        matrix_balance(system.A, permute=False, separate=True)[1][0],
        np.sqrt(_terms(system, np.abs(P)).diagonal()),
    )
    for share in (1e2, 1e-2, 1e-4, 1e-6):  # even noise first, then ever more of it where the rounding is
        sizes = rounded + share * even * ((rounded / even).max() or 1.0)
        noisy = StateSpace(system.A, np.diag(sizes), system.C, dt=system.dt)
        noise = cross_gramian(noisy, noisy)
        X = P + (gamma**2 - error**2) / 2 / _size(system.C @ noise @ system.C.T, peak) * noise
        if certificate := _checked(system, (X + X.T) / 2, V, gamma, peak):
            return certificate
    raise SolverError(
        f"A model with error {error:.6g} exists, but in these coordinates rounding hides the margin of the LMIs. "
        "Raise gamma, or give a balanced realisation."
    )


def _checked(system: StateSpace, X: Array, V: Array, gamma: float, peak: bool) -> Certificate | None:
    B, C, S, sizes = system.B, system.C, X - V @ V.T, np.abs(X) + np.abs(V) @ np.abs(V).T
    F, terms = -lyapunov_map(system, X) - B @ B.T, _terms(system, sizes)
    room = gamma**2 * np.eye(len(C)) - (C @ S @ C.T if peak else np.trace(C @ S @ C.T) * np.eye(len(C)))
    checks = (F, terms), (-lyapunov_map(system, S), terms), (room, np.abs(C) @ sizes @ np.abs(C).T)
    if not all(_definite(*check) for check in checks):
        return None
    dynamics = certified_dynamics(system, V, np.linalg.cholesky(F))
    return Certificate(system, X, V, dynamics, psd_power(room, 0.5)) if _definite(dynamics.T, dynamics.T) else None


def _terms(system: StateSpace, sizes: Array) -> Array:
    """The sum of the sizes of the terms in each entry of L(X) + BB', for entries of X of these sizes."""
    A, B = np.abs(system.A), np.abs(system.B)
    return (A @ sizes @ A.T + sizes if system.dt else A @ sizes + sizes @ A.T) + B @ B.T


def _size(E: Array, peak: bool) -> float:
    return float(np.linalg.norm(E, 2) if peak else np.trace(E)) or 1.0


def _definite(M: Array, terms: Array) -> bool:
    """Whether M > 0 beyond the rounding of a sum of these terms; a diagonal scaling comes first."""
    if not (M.diagonal() > 0).all():
        return False
    scale = np.outer(*[M.diagonal() ** -0.5] * 2)
    return bool(np.linalg.eigvalsh(M * scale).min(initial=np.inf) > 8 * EPS * np.linalg.norm(terms * scale))
