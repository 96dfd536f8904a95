"""The exchange of samples: a program is posed on a few frequencies, and learns those at which its answer is poor."""

import numpy as np

from loworder.analysis.grids import pole_grid, spanning, within
from loworder.analysis.peaks import highest_maxima
from loworder.analysis.response import response
from loworder.arrays import Array
from loworder.errors import InputError
from loworder.linalg.stacks import adjoint, gains, square_weight
from loworder.problem.sampler import Sampler, Samples
from loworder.systems.function import FunctionModel
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import is_stable, schur_system

MOST_ENTRIES = 2.5e7  # of a program's dense matrix; it then needs about 2 GB
EXACT = 1e-12  # of the weighted gain: a smaller error is rounding


class Exchange:
    """`pool` holds every sample taken so far. `wanted` is the round in which a program last needed each."""

    def __init__(self, sampler: Sampler) -> None:
        self.sampler, self.pool, self.round = sampler, sampler.grid, 0
        self.wanted = np.full(len(self.pool.omega), -np.inf)
        self.size = float(gains(self.pool.error(0.0)).max())

    def spread(self, model: StateSpace, most: int) -> None:
        """Keep for good about `most` samples along the error of this model, and all of them if they are few."""
        pool = self.pool
        self.wanted[spanning(pool.omega, pool.error(response(model, pool.omega)), most)] = np.inf

    def samples(self, memory: float = np.inf) -> Samples:
        """Those wanted in the last `memory` rounds. Each call ends a round."""
        self.round += 1
        return self.pool.take(np.flatnonzero(self.wanted > self.round - 1 - memory))

    def want(self, omega: Array, reach: Array | float = 0.0) -> None:
        """Ask for these frequencies; a known sample within `reach` of one serves instead."""
        omega = np.clip(omega, *self.sampler.band)
        if not self.sampler.fixed:
            fresh = np.unique(omega[np.abs(self.pool.omega[self._nearest(omega)] - omega) > reach])
            if len(fresh):
                places, new = np.searchsorted(self.pool.omega, fresh), self.sampler.at(fresh)
                pairs = zip(self.pool, new, strict=True)
                self.pool = Samples._make(
                    None if a is None or b is None else np.insert(a, places, b, axis=0) for a, b in pairs
                )
                self.wanted = np.insert(self.wanted, places, -np.inf)
        self._mark(self._nearest(omega))

    def resolve(self, poles: Array) -> None:
        """Ask for the samples that show a model with these poles."""
        resonant = poles[poles.imag > np.abs(poles.real)]
        offsets = np.array([0, -0.6, 0.6, -1.5, 1.5])
        wide = within(pole_grid(poles, 3, ()), self.sampler.band)
        omega = np.concatenate([(resonant.imag[:, None] - resonant.real[:, None] * offsets).ravel(), wide])
        self.want(
            omega, np.concatenate([np.repeat(-0.35 * resonant.real, len(offsets)), 0.3 * np.minimum(wide, 1e300)])
        )

    def note(self, errors: Array, floor: float, most: int) -> None:
        """Ask for the `most` highest local maxima above `floor` of errors on the pool."""
        self._mark(highest_maxima(errors, most, floor))

    def measure(self, model: StateSpace, final: bool = False) -> float:
        """The error of a model, whose peaks are then wanted. A function is asked for the peaks only if `final`."""
        if not is_stable(model):
            return np.inf
        most = 2 * model.order * model.inputs + 20
        if self.sampler.fixed or (isinstance(self.sampler.original, FunctionModel) and not final):
            self.resolve(schur_system(model).poles)
            errors = self.sampler.errors(model, self.pool)
            self.note(errors, 0.7 * errors.max(), most)
            return float(errors.max())
        omega, heights = self.sampler.peaks(model, share=0.85, rtol=2e-5)
        self.want(omega[:most])
        return float(heights[0])

    def _nearest(self, omega: Array) -> Array:
        known = self.pool.omega
        above = np.minimum(np.searchsorted(known, omega), len(known) - 1)
        below = np.maximum(above - 1, 0)
        return np.where(omega - known[below] < known[above] - omega, below, above)

    def _mark(self, rows: Array) -> None:
        self.wanted[rows] = np.maximum(self.wanted[rows], self.round)


def invertible_right(samples: Samples) -> Samples:
    """The samples with square weights, and with the input weight's weakest directions raised to be invertible."""
    right = square_weight(None if samples.right is None else adjoint(samples.right))
    if right is not None:
        U, values, _ = np.linalg.svd(adjoint(right))
        values = np.maximum(values, 1e-4 * values[:, :1] + 1e-100)
        right = U * values[:, None, :] @ adjoint(U)
    return Samples(samples.omega, samples.G, square_weight(samples.left), right)


def cone_size(outputs: int, inputs: int) -> int:
    """The rows that a limit on the gain of one sample adds to a program."""
    return (outputs + inputs) ** 2 if inputs > 1 else 2 * outputs + 1


def check_size(entries: int, unknowns: int) -> None:
    """Refuse a cone program that would not fit in memory."""
    if entries * unknowns > MOST_ENTRIES:
        raise InputError(
            f"This needs a dense cone program with {unknowns} unknowns and {entries} rows, which is "
            "too large. Choose fewer channels or a lower order, or use the method 'auto'."
        )
