"""The second-order model of a structure."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from loworder.arrays import Array, Matrix
from loworder.errors import InputError
from loworder.systems import export
from loworder.systems.base import Model, description, memoised
from loworder.systems.checks import frozen, numeric, square_matrix
from loworder.systems.statespace import StateSpace


@dataclass(frozen=True, eq=False, repr=False)
class SecondOrder(Model):
    """M q'' + D q' + K q = B u, y = C q + Cv q'. D is the damping; there is no feedthrough.

    M, D and K may be sparse. A missing C or Cv is zero, but without both the output is y = B' q.
    """

    M: Matrix
    D: Matrix
    K: Matrix
    B: Array
    C: Array = None  # type: ignore[assignment]
    _: KW_ONLY
    Cv: Array | None = None

    def __post_init__(self) -> None:
        matrices = {name: square_matrix(name, getattr(self, name)) for name in "MDK"}
        n = matrices["M"].shape[0]
        for name, matrix in matrices.items():
            if matrix.shape != (n, n):
                raise InputError(f"{name} has shape {matrix.shape} but M has shape {(n, n)}. They must be equal.")
        if any(sp.issparse(matrix) for matrix in matrices.values()):
            matrices = {name: sp.csc_array(matrix) for name, matrix in matrices.items()}
        B = _port("B", self.B, n, 0)
        Cv = None if self.Cv is None else _port("Cv", self.Cv, n, 1)
        C = _port("C", self.C if self.C is not None else B.T if Cv is None else np.zeros_like(Cv), n, 1)
        if Cv is not None and Cv.shape != C.shape:
            raise InputError(f"Cv has shape {Cv.shape} but C has shape {C.shape}. They must be equal.")
        self._set(**matrices, B=B, C=C, Cv=Cv if Cv is not None and Cv.any() else None)
        self._check_description()
        if self.dt:
            raise InputError("A second-order model is in continuous time. Leave out dt.")

    @property
    def order(self) -> int:
        """The number of degrees of freedom, `len(M)`. The first-order form has twice as many states."""
        return int(self.M.shape[0])

    @property
    def inputs(self) -> int:
        """The number of inputs."""
        return int(self.B.shape[1])

    @property
    def outputs(self) -> int:
        """The number of outputs."""
        return int(self.C.shape[0])

    def first_order(self) -> StateSpace:
        """The same system with the states (q, q'); sparse if this one is."""
        return _first_order(self)

    def to_control(self) -> Any:
        """The first-order form as a python-control `StateSpace`."""
        return self.first_order().to_control()

    def to_scipy(self) -> Any:
        """The first-order form as a `scipy.signal.StateSpace`."""
        return self.first_order().to_scipy()

    def to_pymor(self) -> Any:
        """The model as a pyMOR `SecondOrderModel`."""
        return export.second_order_to_pymor(self)


def as_first_order(model: Any) -> Any:
    """The first-order form of a second-order model; any other model as it is."""
    return model.first_order() if isinstance(model, SecondOrder) else model


def _port(name: str, given: Array, n: int, axis: int) -> Array:
    """B (axis 0) or an output matrix (axis 1), with n entries along that axis."""
    matrix = numeric(name, given)
    if matrix.ndim < 2:
        matrix = matrix.reshape((-1, 1) if (axis == 0) == (n > 1) else (1, -1))
    if matrix.ndim != 2 or matrix.shape[axis] != n or not matrix.shape[1 - axis]:
        raise InputError(
            f"{name} has shape {matrix.shape} but M has {n} degrees of freedom. "
            f"{name} needs one {'column' if axis else 'row'} for each."
        )
    return frozen(matrix)


@memoised
def _first_order(model: SecondOrder) -> StateSpace:
    n, M, D, K = model.order, model.M, model.D, model.K
    if sp.issparse(M):
        identity = sp.eye_array(n)
        A, E = sp.block_array([[None, identity], [-K, -D]]), sp.block_diag([identity, M])
    else:
        identity, zero = np.eye(n), np.zeros((n, n))
        A, E = np.block([[zero, identity], [-K, -D]]), np.block([[identity, zero], [zero, M]])
    B = np.vstack([np.zeros_like(model.B), model.B])
    C = np.hstack([model.C, np.zeros_like(model.C) if model.Cv is None else model.Cv])
    return StateSpace(A, B, C, E=E, notes=model.notes, **description(model))
