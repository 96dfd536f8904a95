"""The two ways to move Z towards the convex set.

X is fixed by L(X) + BB' + MARGIN I = 0, which loses nothing as the margin goes to 0. The convex set is then
N = L(Z) + BB' >= 0 with a level: tr C(X - Z)C' <= level for H2, or M = level I - C(X - Z)C' >= 0 for L2-Linf.
A step maps the stack (Z, N, M), with M padded to the size of Z, to the next one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loworder.analysis.cross_gramian import cross_gramian
from loworder.arrays import Array
from loworder.linalg.symmetric import psd_part
from loworder.methods.lmi.family import lyapunov_map
from loworder.optim.conic import Unknowns, block, minimise, nonnegative, second_order, semidefinite
from loworder.systems.statespace import StateSpace

MARGIN = 1e-8


@dataclass(frozen=True, eq=False)
class Step:
    """What both steps share. `system` is continuous, scaled to about 1, and has no more outputs than states."""

    system: StateSpace
    order: int
    peak: bool

    @cached_property
    def output_gramian(self) -> Array:
        """C X C'."""
        A, B, C = self.system.A, self.system.B, self.system.C
        noisy = StateSpace(A, np.hstack([B, MARGIN**0.5 * np.eye(len(A))]), C)
        return C @ cross_gramian(noisy, noisy) @ C.T

    def state(self, Z: Array, level: float) -> Array:
        """Z on the rank set, with the slacks of the given Z on their cones."""
        B, C, stack = self.system.B, self.system.C, np.zeros((3, *Z.shape))
        stack[0], stack[1] = psd_part(Z, self.order), psd_part(lyapunov_map(self.system, Z) + B @ B.T)
        if self.peak:
            stack[2, : len(C), : len(C)] = psd_part(level * np.eye(len(C)) - self.output_gramian + C @ Z @ C.T)
        return stack

    def __call__(self, state: Array, level: float) -> Array:
        raise NotImplementedError


class SemidefiniteStep(Step):
    """The papers' step: the nearest Z >= 0 in the convex set, by a semidefinite program."""

    def __call__(self, state: Array, level: float) -> Array:
        A, B, C, unknowns = self.system.A, self.system.B, self.system.C, Unknowns()
        distance, Z = unknowns.new(), unknowns.symmetric(len(A))
        rows, columns = np.triu_indices(len(A))
        moved = (Z - state[0])[rows, columns] * np.where(rows == columns, 1, 2**0.5)
        E = self.output_gramian - C @ Z @ C.T
        cones = [
            second_order(block([[distance.reshape(1, 1), moved.reshape(1, -1)]])[0]),
            semidefinite(Z),
            semidefinite(2 * A @ Z + B @ B.T),
            semidefinite(level * np.eye(len(C)) - E) if self.peak else nonnegative(level - E.trace()),
        ]
        found = minimise(distance, cones, solver="clarabel")
        return self.state(found[Z] if found.usable else state[0], level)


class ClosedFormStep(Step):
    """The nearest (Z, N, M) that meets the linear equations between them, by one matrix that is inverted once."""

    def __call__(self, state: Array, level: float) -> Array:
        (Z, N, M), A, B, C = state, self.system.A, self.system.B, self.system.C
        right = Z + (half := A.T @ (N - B @ B.T)) + half.T
        if self.peak:
            Z = self._solve(right + C.T @ (M[: len(C), : len(C)] - level * np.eye(len(C)) + self.output_gramian) @ C)
        elif (excess := np.trace(self.output_gramian - C @ (Z := self._solve(right)) @ C.T) - level) > 0:
            Z = Z + excess * self._lowering
        return self.state(Z, level)

    @cached_property
    def _lowering(self) -> Array:
        """The least change that lowers the trace by 1."""
        C = self.system.C
        direction = self._solve(C.T @ C)
        return direction / np.trace(C @ direction @ C.T)

    @cached_property
    def _triangle(self) -> tuple[Array, Array]:
        rows, columns = np.triu_indices(self.system.order)
        return rows, columns

    @cached_property
    def _inverse(self) -> Array:
        """The inverse of I + L*L (and C'C Z C'C for the peak), on the entries of the upper triangle."""
        A, C, (i, j) = self.system.A, self.system.C, self._triangle

        def product(F: Array, G: Array) -> Array:  # Z -> F Z G', for a symmetric Z
            return F[np.ix_(i, i)] * G[np.ix_(j, j)] + F[np.ix_(i, j)] * G[np.ix_(j, i)] * (i != j)

        terms = [(A.T @ A, np.eye(len(A))), (np.eye(len(A)), A.T @ A), (A.T, A), (A, A.T)]
        return np.linalg.inv(np.eye(len(i)) + sum(product(*term) for term in terms + [(C.T @ C, C.T @ C)] * self.peak))

    def _solve(self, right: Array) -> Array:
        (i, j), Z = self._triangle, np.empty_like(right)
        Z[i, j] = Z[j, i] = self._inverse @ right[i, j]
        return Z
