"""A stable model from a projection that has spurious unstable poles."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array
from loworder.linalg.svd import thin_svd
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import is_stable, schur_system
from loworder.transforms.split import split


class Stabilised(NamedTuple):
    """The stable model, and the map of its projection bases to those of the unstable one."""

    system: StateSpace
    lift: Callable[[Array, Array], tuple[Array, Array]]


def stabilised(
    system: StateSpace, omega: Array | None = None, weight: Array | None = None, allowed: float = 0.0
) -> Stabilised:
    """The stable part; with frequencies, refitted there so that it also stands for the unstable part.

    If a projection is close to a stable model on the whole axis, its unstable part is small (Nehari's theorem).
    On a band it need not be. Its poles are then mirrored, and its states are matched by the least change of the
    output map that leaves a weighted misfit of `allowed`; a closer match would raise the gain outside the band.
    """
    parts = split(system)
    stable, unstable, k = parts.stable, parts.unstable, parts.stable.order
    dropped = Stabilised(stable, lambda V, W: _first(parts.lift(V, W), V.shape[1]))
    if unstable is None or omega is None or weight is None:
        return dropped
    margin = 1e-8 * np.abs(np.linalg.eigvals(unstable.A)).min() * np.eye(unstable.order)
    A, B = la.block_diag(stable.A, -unstable.A - margin), np.vstack([stable.B, unstable.B])
    if not is_stable(states := StateSpace(A, B, np.eye(len(A)))):
        return dropped
    X, Y = (_state_responses(one, omega, weight) for one in (states, unstable))
    energies = la.norm(schur_system(states).triangular.C @ schur_system(states).reachability, axis=1)
    U, values, Vt = thin_svd(X / np.maximum(energies, 1e-300)[:, None])
    shares = Y @ Vt.T
    tails = np.sqrt(np.cumsum(((unstable.C @ shares) ** 2).sum(axis=0)[::-1])[::-1])
    rank = int(((tails > allowed) & (values > 1e-10 * values[0])).sum())
    K = shares[:, :rank] / values[:rank] @ U[:, :rank].T / np.maximum(energies, 1e-300)
    recover = np.vstack([np.eye(k, len(A)), K])  # the states of `stable` and `unstable` from the new ones

    def lift(V: Array, W: Array) -> tuple[Array, Array]:
        right, left = parts.lift(np.eye(k), np.eye(k))
        V = recover @ V
        return right @ V, left @ W @ np.linalg.pinv(V.T @ W)

    return Stabilised(StateSpace(A, B, np.hstack([stable.C, unstable.C]) @ recover), lift)


def _first(bases: tuple[Array, Array], count: int) -> tuple[Array, Array]:
    return bases[0][:, :count], bases[1][:, :count]


def _state_responses(system: StateSpace, omega: Array, weight: Array) -> Array:
    """The real and imaginary parts of weight (j omega - A)^-1 B, side by side."""
    values = schur_system(StateSpace(system.A, system.B, np.eye(system.order))).at(1j * omega, modal=False)
    values = np.hstack(list(np.nan_to_num(values, posinf=0, neginf=0) * weight[:, None, None]))
    return np.hstack([values.real, values.imag])
