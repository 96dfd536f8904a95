"""The projection of a large model on its ADI factors, and what it tells about its own error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loworder.analysis.peaks import highest_maxima
from loworder.arrays import Array
from loworder.linalg.adi import Adi
from loworder.linalg.shifts import damping
from loworder.linalg.sparse_unstable import Deflated
from loworder.linalg.svd import thin_svd
from loworder.problem.surrogate.emphasis import Emphasis
from loworder.problem.surrogate.stabilise import Stabilised, stabilised
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import pole_sides, schur_system
from loworder.transforms.split import separate

RANK = 1e-12  # of the largest singular value; weaker states are rounding error
PROBES = 3


@dataclass(frozen=True, eq=False)
class Round:
    """The two-sided projection on the ADI factors, balanced by them. It interpolates the model at the shifts."""

    adi: Adi
    kept: Deflated
    emphasis: Emphasis
    previous: "Round | None"

    @cached_property
    def _projection(self) -> tuple[StateSpace, Array, Array, Array]:
        U, values, Vt = thin_svd(self.adi.E)
        k = int((values > RANK * values[0]).sum())
        V, W = Vt[:k].T / np.sqrt(values[:k]), U[:, :k] / np.sqrt(values[:k])
        B, C = W.T @ self.adi.B, self.adi.C @ V
        return StateSpace(W.T @ self.adi.A @ V, B, C, np.zeros((len(C), B.shape[1]))), values, V, W

    @property
    def projected(self) -> StateSpace:
        return self._projection[0]

    @cached_property
    def _stabilised(self) -> Stabilised:
        if self.emphasis.weighting.plain or self.previous is None:
            return stabilised(self.projected)
        now, before = (schur_system(one.projected).at(1j * self.omega) for one in (self, self.previous))
        doubt = self.emphasis.gains(self.omega, now - before)
        return stabilised(self.projected, self.omega, self.emphasis.weight(self.omega), 0.02 * np.linalg.norm(doubt))

    @property
    def stable(self) -> StateSpace:
        """The surrogate. Unstable poles of `projected` are spurious, or not yet confirmed."""
        return self._stabilised.system

    def lift(self, V: Array, W: Array) -> tuple[Array, Array]:
        """Projection bases of `stable`, in the model's coordinates."""
        return self._lift(*self._stabilised.lift(V, W))

    def subspaces(self, chosen: Array) -> tuple[Array, Array]:
        """The right and left invariant subspaces of the chosen `poles`, in the model's coordinates."""
        return self._lift(*separate(self.projected, chosen)[2])

    def _lift(self, V: Array, W: Array) -> tuple[Array, Array]:
        return self.adi.combined(self._projection[2] @ V, self._projection[3] @ W)

    def at(self, omega: Array) -> Array:
        return schur_system(self.stable).at(1j * omega)

    @property
    def poles(self) -> Array:
        return schur_system(self.projected).poles

    @cached_property
    def omega(self) -> Array:
        return self.emphasis.grid(self.poles)

    @cached_property
    def reachable(self) -> Array:
        """For each order, roughly the least error that a model can have."""
        if self.emphasis.plain:
            return self._projection[1]
        return self.emphasis.reachable(schur_system(self.stable), self.omega)

    @cached_property
    def size(self) -> float:
        return float(self.emphasis.gains(self.omega, self.at(self.omega)).max())

    @cached_property
    def change(self) -> Array:
        """The weighted difference from the round before, on `omega`."""
        before = 0.0 if self.previous is None else self.previous.at(self.omega)
        return self.emphasis.gains(self.omega, self.at(self.omega) - before)

    @cached_property
    def unresolved(self) -> Array:
        """For each pole, the weighted peak of its mode times what the shifts have left of it."""
        distance = np.abs(1j * self.omega[:, None] - self.poles.real - 1j * np.abs(self.poles.imag))
        reach = (self.emphasis.weight(self.omega)[:, None] / np.maximum(distance, 1e-300)).max(axis=0)
        peaks = np.nan_to_num(schur_system(self.projected).modes.strengths * reach, nan=self.size, posinf=self.size)
        stable = pole_sides(self.projected) < 0
        # The modes of a nearly defective pole are huge and cancel, so no stable one counts for more than the whole.
        return np.where(stable, np.minimum(peaks, 10 * self.size) * damping(self.adi.shifts, self.poles) ** 2, peaks)

    @cached_property
    def estimate(self) -> float:
        """A guess at the weighted error that takes no further factorisation."""
        if self.previous is None:
            return np.inf
        dropped = self.unresolved[pole_sides(self.projected) >= 0].max(initial=0) * self.emphasis.weighting.plain
        return float(max(min(self.change.max(), self.unresolved.sum()), dropped))

    @cached_property
    def probes(self) -> Array:
        """The frequencies at which the error is most likely largest: where the last round changed most."""
        return self.omega[highest_maxima(self.change, PROBES, 0.3 * self.change.max())]
