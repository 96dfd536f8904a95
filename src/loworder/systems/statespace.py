"""The state-space model."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from loworder.arrays import Array, Matrix
from loworder.errors import InputError
from loworder.systems import export
from loworder.systems.base import Model
from loworder.systems.checks import frozen, numeric, square_matrix


@dataclass(frozen=True, eq=False, repr=False)
class StateSpace(Model):
    """G(s) = C (sE - A)^-1 B + D, with z in place of s when the sample time `dt` is set.

    The matrices are real and are copied. A and E may be sparse; a missing D is zero, a missing E the identity.
    """

    A: Matrix
    B: Array
    C: Array
    D: Array = None  # type: ignore[assignment]
    _: KW_ONLY
    E: Matrix | None = None

    def __post_init__(self) -> None:
        A = square_matrix("A", self.A)
        B, C, D = _ports(A.shape[0], self.B, self.C, self.D)
        E = None if self.E is None else square_matrix("E", self.E)
        if E is not None and E.shape != A.shape:
            raise InputError(f"E has shape {E.shape} but A has shape {A.shape}. They must be equal.")
        self._set(A=A, B=B, C=C, D=D, E=None if E is None or _is_identity(E) else E)
        self._check_description()

    @classmethod
    def from_tf(cls, num: Any, den: Any, dt: float | None = None) -> "StateSpace":
        """The model of num / den, with coefficients in descending powers. Common factors cancel.

        For several channels give nested lists: num[i][j] / den[i][j] leads from input j to output i.
        """
        from loworder.systems.polynomials import realise

        A, B, C, D, E = realise(num, den)
        return cls(A, B, C, D, E=E, dt=dt)

    def to_control(self) -> Any:
        """The model as a python-control `StateSpace`, with its sample time and names; E is divided out."""
        return export.to_control(self)

    def to_scipy(self) -> Any:
        """The model as a `scipy.signal.StateSpace`. An invertible E is divided out."""
        return export.to_scipy(self)

    def to_pymor(self) -> Any:
        """The model as a pyMOR `LTIModel`, with E; sparse matrices stay sparse."""
        return export.to_pymor(self)

    @property
    def order(self) -> int:
        """The number of states."""
        return int(self.A.shape[0])

    @property
    def inputs(self) -> int:
        """The number of inputs."""
        return int(self.D.shape[1])

    @property
    def outputs(self) -> int:
        """The number of outputs."""
        return int(self.D.shape[0])


def _ports(n: int, given_B: Any, given_C: Any, given_D: Any) -> tuple[Array, Array, Array]:
    """B, C and D as matrices that fit n states and each other."""
    B, C = numeric("B", given_B), numeric("C", given_C)
    D = None if given_D is None else numeric("D", given_D)
    if D is not None and not D.size:
        D = None
    if n == 0 and D is not None and not B.size and not C.size:
        D = np.atleast_2d(D)
        B, C = np.zeros((0, D.shape[1])), np.zeros((D.shape[0], 0))
    if B.ndim < 2:
        B = B.reshape(1, -1) if n == 1 else B.reshape(-1, 1)
    if C.ndim < 2:
        C = C.reshape(-1, 1) if n == 1 else C.reshape(1, -1)
    if B.ndim != 2 or len(B) != n:
        raise InputError(f"B has shape {B.shape} but A has {n} states. B needs one row for each state.")
    if C.ndim != 2 or C.shape[1] != n:
        raise InputError(f"C has shape {C.shape} but A has {n} states. C needs one column for each state.")
    shape = (len(C), B.shape[1])
    if not all(shape):
        raise InputError(f"The model has {shape[0]} outputs and {shape[1]} inputs. It needs one of each at least.")
    if D is None or (D.size == 1 and not D.any()):
        D = np.zeros(shape)
    elif D.ndim < 2 and min(shape) == 1 and D.size == max(shape):
        D = D.reshape(shape)
    if D.shape != shape:
        raise InputError(f"D has shape {D.shape} but C and B give {shape} (outputs, inputs). They must be equal.")
    return frozen(B), frozen(C), frozen(D)


def _is_identity(E: Matrix) -> bool:
    entries = E.count_nonzero() if sp.issparse(E) else np.count_nonzero(E)
    return bool(entries == E.shape[0] and (E.diagonal() == 1).all())
