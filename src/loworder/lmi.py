"""The LMI characterisation of reduced models: a feasible pair for a level, and every model that it certifies.

With L(X) = AX + XA' (AXA' - X in discrete time) and S = X - Z, a model of order r with an error below gamma exists
if and only if

    L(X) + BB' < 0,   L(S) < 0,   Z >= 0,   rank Z <= r,
    and tr(C S C') < gamma^2 (H2) or C S C' < gamma^2 I (L2-Linf).

For the L2 norm, read (A', C', B') for (A, B, C).
"""

from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from loworder.api.inputs import as_model
from loworder.api.reduce import reduce
from loworder.api.request import whole_number
from loworder.api.setting import numerics
from loworder.arrays import Array
from loworder.errors import InputError, SolverError, unknown_choice
from loworder.methods.lmi.certificate import Certificate, certificate_of
from loworder.systems.algebra import dense, transpose
from loworder.systems.base import description
from loworder.systems.checks import frozen, numeric
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import is_stable

__all__ = ["FeasiblePair", "feasible_pair"]

NORMS = ("h2", "l2", "l2linf")


@dataclass(frozen=True, eq=False)
class FeasiblePair:
    """Matrices X and Z, in the model's own coordinates, whose inequalities were checked by eigenvalues.

    Attributes:
        order: The rank of Z, and the order of the certified models.
        shapes: Those of the contractions L and N that `model` takes.
    """

    X: Array = field(repr=False)
    Z: Array = field(repr=False)
    gamma: float
    norm: str
    order: int
    shapes: tuple[tuple[int, ...], tuple[int, ...]]
    _certificate: Certificate = field(repr=False)
    _original: StateSpace = field(repr=False)

    def model(self, L: Any = None, N: Any = None) -> StateSpace:
        """A stable model with an error below gamma; without arguments, the central one.

        L moves the dynamics and N the output matrix (the input matrix for "l2"). Both need a spectral norm below 1,
        but for "h2" N needs a Frobenius norm below 1. Up to state coordinates, these are all the models with the
        original's D that this pair certifies.
        """
        L = _contraction("L", L, self.shapes[0], 2)
        N = _contraction("N", N, self.shapes[1], None if self.norm == "h2" else 2)
        model = self._certificate.model(L, N)
        return replace(transpose(model) if self.norm == "l2" else model, **description(self._original))


def feasible_pair(model: Any, order: int, gamma: float, norm: str = "h2", *, start: Any = None) -> FeasiblePair:
    """A solution of the LMIs for a stable model, an order and an absolute level `gamma`.

    The pair is built from the best model that `reduce` finds, from `start` if that is given.

    Raises:
        InputError: The model is unstable or has an E, or `gamma` is proved to be out of reach.
        SolverError: No model below `gamma` was found, or rounding hides the margin of the inequalities.
    """
    if norm not in NORMS:
        raise unknown_choice("norm", norm, NORMS)
    if isinstance(gamma, bool) or not isinstance(gamma, Real) or not 0 < float(gamma) < np.inf:
        raise InputError(f"gamma must be a positive number, not {gamma!r}.")
    if not isinstance(model := as_model(model), StateSpace) or model.E is not None or not model.order:
        raise InputError("The LMIs need a state-space model with states and without E. `reduce` returns one.")
    system = StateSpace(dense(model.A), model.B, model.C, model.D, dt=model.dt)
    with numerics(system):
        if not is_stable(system):
            raise InputError("The LMIs need a stable model. Give its stable part.")
        best = reduce(system, whole_number("The order", order), norm=norm, start=start, keep_feedthrough=True)
        if gamma <= best.lower_bound:
            raise InputError(f"No model of order {order} is below {best.lower_bound:.6g}: this is proved. Raise gamma.")
        if gamma <= best.error:
            raise SolverError(f"The least error found at order {order} is {best.error:.6g}. Raise gamma above it.")
        full, small = (transpose(each) if norm == "l2" else each for each in (system, best.model))
        found = certificate_of(full, small, float(gamma), best.error, peak=norm != "h2")
    r = found.V.shape[1]
    shapes = (r, r + full.inputs), (full.outputs, r)
    return FeasiblePair(frozen(found.X), frozen(found.V @ found.V.T), float(gamma), norm, r, shapes, found, model)


def _contraction(name: str, given: Any, shape: tuple[int, ...], kind: int | None) -> Array:
    matrix = np.zeros(shape) if given is None else np.atleast_2d(numeric(name, given))
    if matrix.shape != shape:
        raise InputError(f"{name} has shape {matrix.shape}, but this pair needs {shape}.")
    if matrix.size and (size := np.linalg.norm(matrix, kind)) >= 1:
        raise InputError(f"{name} has {'spectral' if kind else 'Frobenius'} norm {size:.6g}. It must be below 1.")
    return matrix
