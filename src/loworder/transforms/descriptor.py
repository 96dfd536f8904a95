"""Removal of E from a model that is small enough for dense work."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from loworder.arrays import Array
from loworder.linalg.pencil import invertible
from loworder.linalg.staircase import decouple
from loworder.systems.algebra import dense
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace
from loworder.transforms.polynomial_part import polynomial_model

SPARSE_FROM = 1500  # states; up to here a sparse model takes the dense path, and its errors are exact
MOST_ENTRIES = 30_000_000  # of a basis that expresses the algebraic variables by the dynamic ones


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
    if model.order > SPARSE_FROM and (condensed := _condensed(model)):
        inner = standard_form(condensed.proper)
        identity = np.eye(inner.proper.order)
        return StandardForm(inner.proper, inner.polynomial, *condensed.lift(*inner.lift(identity, identity)))
    found = decouple(dense(model.A), model.B, model.C, model.D, dense(model.E))
    proper = StateSpace(found.A, found.B, found.C, found.terms[0].value, dt=model.dt)
    return StandardForm(proper, polynomial_model(found.terms[1:], model.dt), found.V, found.W)


def has_few_dynamic_states(model: StateSpace) -> bool:
    """Whether a sparse model is small enough for dense work once its algebraic variables are solved for."""
    return _condensed(model) is not None


@memoised
def _condensed(model: StateSpace) -> StandardForm | None:
    """The dynamic part, with its E, of a sparse model of index 1 whose E has few nonzero rows and columns."""
    if model.E is None or not sp.issparse(model.A):
        return None
    A, E = sp.csr_array(model.A), sp.csr_array(model.E)
    rows, columns = (np.asarray(abs(E).sum(axis=axis)) > 0 for axis in (1, 0))
    k = int(rows.sum())
    if k != columns.sum() or k > min(SPARSE_FROM, model.order - 1) or k * model.order > MOST_ENTRIES:
        return None
    factor = invertible(A[~rows][:, ~columns])
    if factor is None:
        return None
    V, W = np.zeros((model.order, k)), np.zeros((model.order, k))
    V[columns] = W[rows] = np.eye(k)
    V[~columns] = -factor.solve(A[~rows][:, columns].toarray())
    W[~rows] = -factor.solve(A[rows][:, ~columns].T.toarray(), transposed=True)
    D = model.D - model.C[:, ~columns] @ factor.solve(model.B[~rows])
    dynamic = StateSpace(A[rows] @ V, W.T @ model.B, model.C @ V, D, E=E[rows][:, columns].toarray(), dt=model.dt)
    return StandardForm(dynamic, None, V, W)
