"""The additive split of a dense model into a stable part and the parts that are kept exactly."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtrsen, dtrsyl

from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.systems.algebra import add
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace
from loworder.transforms.descriptor import standard_form
from loworder.transforms.schur_form import is_stable, pole_sides, schur_form

Basis = tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class Parts:
    """model = stable + unstable + polynomial. `stable` holds D; `unstable` holds the poles on the axis too.

    `lift` takes projection bases of `stable` to the model's coordinates, with those of `unstable` appended.
    """

    stable: StateSpace
    unstable: StateSpace | None
    polynomial: StateSpace | None
    lift: Callable[[Array, Array], Basis]

    @property
    def kept(self) -> int:
        """The number of states that a reduction keeps exactly."""
        return sum(part.order for part in (self.unstable, self.polynomial) if part is not None)

    def join(self, stable: StateSpace) -> StateSpace:
        """The model with another stable part."""
        for part in (self.unstable, self.polynomial):
            stable = stable if part is None else add(stable, part)
        return stable


def split(model: StateSpace) -> Parts:
    """Separate the poles by an ordered Schur form and one Sylvester equation."""
    standard = standard_form(model)
    if is_stable(model):
        return Parts(standard.proper, None, standard.polynomial, standard.lift)
    return _split_unstable(model)


def separate(model: StateSpace, chosen: Array) -> tuple[StateSpace, StateSpace, Basis, Basis]:
    """The proper part as first + second, where `first` has D and the `chosen` poles of `schur_system`.

    Also returns the projection bases of both, in the coordinates of the standard form.
    """
    form, k = schur_form(model), int(chosen.sum())
    system, n = form.system, len(chosen)
    T, Q, X = system.A, np.eye(n), np.zeros((k, n - k))
    if 0 < k < n:
        T, Q, *_, failed = dtrsen(chosen.astype(np.int32), T, Q, job="N")
        X, scale, close = dtrsyl(T[:k, :k], T[k:, k:], -T[:k, k:], isgn=-1)
        if failed or (close and np.abs(X).max() > 1e12 * scale):
            raise SolverError("The poles to keep lie too close to the others to be separated. Reduce in the nu-gap.")
        X = X / scale
    V1, W1, V2, W2 = Q[:, :k], Q[:, :k] - Q[:, k:] @ X.T, Q[:, :k] @ X + Q[:, k:], Q[:, k:]
    first = StateSpace(T[:k, :k], W1.T @ system.B, system.C @ V1, system.D, dt=model.dt)
    second = StateSpace(T[k:, k:], W2.T @ system.B, system.C @ V2, np.zeros_like(system.D), dt=model.dt)
    return first, second, form.lift(V1, W1), form.lift(V2, W2)


@memoised
def _split_unstable(model: StateSpace) -> Parts:
    standard = standard_form(model)
    stable, unstable, (V1, W1), (V2, W2) = separate(model, pole_sides(model) < 0)

    def lift(V: Array, W: Array) -> Basis:
        return standard.lift(np.hstack([V1 @ V, V2]), np.hstack([W1 @ W, W2]))

    return Parts(stable, unstable, standard.polynomial, lift)
