"""Where on the frequency axis a surrogate must be accurate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loworder.analysis.grids import WHOLE_AXIS, log_grid, pole_grid, within
from loworder.arrays import Array
from loworder.linalg.realisation import SchurSystem, shifted_solve
from loworder.linalg.stacks import gains
from loworder.problem.sampler import landmarks
from loworder.problem.weighting import Weighting, weigh
from loworder.transforms.frame import Frame


@dataclass(frozen=True)
class Emphasis:
    """A problem's weighting, on the axis of the continuous-time image of a model with the sample time `dt`.

    For a norm of the `energy` kind the weight has the further factor sqrt(omega): each decade then counts
    by its share of the energy, and one peak measure serves all norms.
    """

    weighting: Weighting
    energy: bool = False
    dt: float | None = None

    @property
    def plain(self) -> bool:
        return self.weighting.plain and not self.energy

    @cached_property
    def _working(self) -> Weighting:
        return self.weighting.in_frame(Frame(self.dt)) if self.dt else self.weighting

    @property
    def band(self) -> tuple[float, float]:
        return self._working.band or WHOLE_AXIS

    def grid(self, poles: Array) -> Array:
        """Finite frequencies in the band that resolve the weights and any response with these poles."""
        marks = [pole_grid(poles, 8, (1, 3)), *(landmarks(weight) for weight in self._working.weights)]
        low, high = self.band
        if high < np.inf:
            marks += [np.linspace(low, high, 100), log_grid(low or high / 1e3, high, 12)]
        omega = within(np.concatenate(marks), self.band)
        return omega[np.isfinite(omega)]

    def _factor(self, omega: Array) -> Array:
        return np.sqrt(omega / (1 + bool(self.dt) * omega**2)) if self.energy else np.ones(len(omega))

    def sides(self, omega: Array) -> tuple[Array | None, Array | None]:
        """The output and the input weight."""
        return self._working.at(omega)

    def gains(self, omega: Array, values: Array) -> Array:
        """The weighted gain of each sample."""
        left, right = self._working.at(omega)
        return self._factor(omega) * gains(weigh(left, values, right))

    def weight(self, omega: Array) -> Array:
        """The most by which an error is multiplied at each frequency."""
        sides = [gains(side) for side in self._working.at(omega) if side is not None]
        return self._factor(omega) * np.prod(sides, axis=0)

    def reachable(self, system: SchurSystem, omega: Array) -> Array:
        """For each order, roughly the least weighted error: singular values of weighted, band-limited Gramians."""
        (T, B, C), n = system.triangular, len(system.A)
        if not n:
            return np.zeros(0)
        scale = np.sqrt(np.gradient(omega) / (2 * np.pi) * self.weight(omega))[:, None, None]
        left, right = (
            scale if side is None else scale * side / np.maximum(gains(side), 1e-300)[:, None, None]
            for side in self._working.at(omega)
        )
        R = _gramian_factor(T, B, omega, right)
        L = _gramian_factor(T.T[::-1, ::-1], C.T[::-1], omega, left.swapaxes(1, 2))[::-1]
        R, L = system.rotation.times(R), system.rotation.times(L, adjoint=True)
        return np.linalg.svd(np.hstack([L.real, L.imag]).T @ np.hstack([R.real, R.imag]), compute_uv=False) * 2


def _gramian_factor(T: Array, B: Array, omega: Array, weights: Array) -> Array:
    """A factor of the sum over the frequencies of X X^H, with X = (j omega - T)^-1 B weights."""
    columns = B * weights if weights.shape[1:] == (1, 1) else B @ weights
    X = shifted_solve(T, np.repeat(1j * omega, columns.shape[2]), np.hstack(list(columns)))
    return np.asarray(np.linalg.qr(X.T, mode="r")).T
