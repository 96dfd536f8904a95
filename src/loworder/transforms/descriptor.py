"""Removal of E from a dense model."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la

from loworder.arrays import EPS, Array
from loworder.errors import InputError
from loworder.systems.algebra import dense
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace


@dataclass(frozen=True, eq=False)
class StandardForm:
    """A model as `proper` + `polynomial`.

    `proper` has no E and holds the constant term; it is (W'AV, W'B, CV) with W'EV = I, and None stands for
    the identity. `polynomial` is a descriptor model of the terms in s, s^2, ..., or None without any.
    """

    proper: StateSpace
    polynomial: StateSpace | None = None
    V: Array | None = None
    W: Array | None = None

    def lift(self, V: Array, W: Array) -> tuple[Array, Array]:
        """Projection bases of `proper` in the model's own coordinates."""
        return (V if self.V is None else self.V @ V), (W if self.W is None else self.W @ W)


def standard_form(model: StateSpace) -> StandardForm:
    """The model without E."""
    return StandardForm(model) if model.E is None else _without_E(model)


@memoised
def _without_E(model: StateSpace) -> StandardForm:
    E, A = dense(model.E), dense(model.A)
    rows, columns, *_, failed = la.lapack.dgeequb(E)
    scaled = rows[:, None] * E * columns
    if failed or np.linalg.cond(scaled, 1) > 0.01 / EPS:
        raise InputError("E is singular.")
    W = (columns[:, None] * la.inv(scaled) * rows).T
    return StandardForm(StateSpace(W.T @ A, W.T @ model.B, model.C, model.D, dt=model.dt), W=W)
