"""Reduced models in pole-residue form, and their H2 distance to a full one as a closed sum over poles."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from loworder.arrays import EPS, Array
from loworder.linalg.realisation import SchurSystem, shifted_solve
from loworder.methods.minimax.sections import partial_fractions
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import schur_system


@dataclass(frozen=True, eq=False)
class Modal:
    """Gr = sum_k c_k' b_k / (s - poles_k). Only the upper pole of a conjugate pair is stored."""

    poles: Array
    b: Array
    c: Array

    @classmethod
    def of(cls, model: StateSpace) -> "Modal":
        """The strictly proper part of a continuous model, with unstable poles mirrored."""
        return cls(*partial_fractions(model)).upper()

    def upper(self) -> "Modal":
        return self.take(self.poles.imag >= 0)

    def take(self, chosen: Array) -> "Modal":
        return Modal(self.poles[chosen], self.b[chosen], self.c[chosen])

    def __add__(self, other: "Modal") -> "Modal":
        return Modal(
            np.concatenate([self.poles, other.poles]), np.vstack([self.b, other.b]), np.vstack([self.c, other.c])
        )

    @cached_property
    def paired(self) -> Array:
        return self.poles.imag != 0

    @property
    def order(self) -> int:
        return len(self.poles) + int(self.paired.sum())

    def both(self, rows: Array) -> Array:
        """Rows for the stored poles, followed by their conjugates for the lower poles."""
        return np.concatenate([rows, rows[self.paired].conj()])

    @cached_property
    def full(self) -> "Modal":
        """With the lower poles too."""
        return Modal(self.both(self.poles), self.both(self.b), self.both(self.c))

    def at(self, points: Array) -> Array:
        full = self.full
        return (full.c.T / (points[:, None, None] - full.poles)) @ full.b

    def arrays(self) -> tuple[Array, Array, Array]:
        """Real (A, B, C), with A block diagonal in standard Schur form."""
        first = np.cumsum(1 + self.paired) - 1 - self.paired
        pair, n, size = first[self.paired], self.order, np.sqrt(1.0 + self.paired)[:, None]
        A, B, C = np.zeros((n, n)), np.zeros((n, self.b.shape[1])), np.zeros((n, self.c.shape[1]))
        A[first, first], B[first], C[first] = self.poles.real, size * self.b.real, size * self.c.real
        poles = self.poles[self.paired]
        A[pair + 1, pair + 1], A[pair, pair + 1], A[pair + 1, pair] = poles.real, -poles.imag, poles.imag
        B[pair + 1], C[pair + 1] = np.sqrt(2) * self.b[self.paired].imag, -np.sqrt(2) * self.c[self.paired].imag
        return A, B, C.T

    def model(self) -> StateSpace:
        A, B, C = self.arrays()
        return StateSpace(A, B, C, np.zeros((len(C), B.shape[1])))


class Scored(NamedTuple):
    """A model with its squared error, rounded up, and whether it is a stationary point."""

    cost: float
    modal: Modal
    stationary: bool = False


@dataclass(frozen=True, eq=False)
class H2Target:
    """A stable continuous model with D = 0, diagonalised if that is safe, so that a solve is a division."""

    system: SchurSystem
    diagonal: bool
    energy: float  # the squared H2 norm

    @cached_property
    def _flipped(self) -> Array:
        return np.ascontiguousarray(np.flip(self.system.triangular.A.T))

    @cached_property
    def A(self) -> Array | sp.csr_array:
        """The state matrix, in the form that multiplies fastest."""
        return sp.csr_array(self.system.A) if self.diagonal and len(self.system.A) > 100 else self.system.A

    def tangents(self, modal: Modal) -> tuple[Array, Array]:
        """Columns (sI - A)^-1 B b_k' and (sI - A')^-1 C' c_k' at s = -pole_k, in the triangular coordinates."""
        T, B, C = self.system.triangular
        V, W = B @ modal.b.T, C.T @ modal.c.T
        if self.diagonal:
            inverse = -1 / (modal.poles + self.system.poles[:, None])
            return V * inverse, W * inverse
        return shifted_solve(T, -modal.poles, V), shifted_solve(self._flipped, -modal.poles, W[::-1])[::-1]

    def cost(self, modal: Modal, V: Array) -> float:
        """|G - Gr|^2 = |G|^2 - 2 sum_k c_k G(-pole_k) b_k' + |Gr|^2, plus the rounding error of that sum."""
        full = modal.full
        cross = ((self.system.triangular.C @ V) * modal.c.T).sum(axis=0).real @ (1 + modal.paired)
        own = (full.c @ full.c.T) * (full.b @ full.b.T) / -(full.poles[:, None] + full.poles)
        cost = max(self.energy - 2 * cross + own.sum().real, 0) + 4 * EPS * np.abs(own).sum()
        return float(cost) if cost < np.inf else np.inf


@memoised
def h2_target(model: StateSpace) -> H2Target:
    """The target for a model in the isometric working frame."""
    system = schur_system(model)
    modes, energy = system.modes, float(np.linalg.norm(system.triangular.C @ system.reachability) ** 2)
    if not modes.reliable or (modes.strengths**2 / -modes.poles.real).sum() > 1e3 * energy:  # the fractions cancel
        return H2Target(system, False, energy)
    diagonal = SchurSystem(*Modal(modes.poles, modes.B, modes.C.T).upper().arrays(), system.D)
    return H2Target(
        diagonal, True, float((modes.residues @ modes.residues.T / -np.add.outer(modes.poles, modes.poles)).sum().real)
    )
