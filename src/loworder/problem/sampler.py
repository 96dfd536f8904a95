"""The one source of weighted frequency samples, for every kind of original."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from loworder.analysis.grids import WHOLE_AXIS, around, log_grid, pole_grid, resolve, within
from loworder.analysis.hinf_norm import continuous_system
from loworder.analysis.peaks import highest_maxima, refine_peaks
from loworder.analysis.response import response
from loworder.arrays import Array
from loworder.linalg.stacks import frobenius, gains
from loworder.problem.weighting import Weighting, weigh
from loworder.systems.base import Model, memoised
from loworder.systems.function import FunctionModel
from loworder.systems.samples import FrequencyData
from loworder.systems.statespace import StateSpace
from loworder.transforms.frame import Frame


class Samples(NamedTuple):
    """G and the output and input weights (None for the identity) at `omega`, as stacks of matrices."""

    omega: Array
    G: Array
    left: Array | None = None
    right: Array | None = None

    def error(self, values: Array | float) -> Array:
        """left (G - values) right."""
        return weigh(self.left, self.G - values, self.right)

    def take(self, rows: Array | slice) -> "Samples":
        left, right = (None if weight is None else weight[rows] for weight in (self.left, self.right))
        return Samples(self.omega[rows], self.G[rows], left, right)

    def transposed(self) -> "Samples":
        """The samples of G', whose weights change sides."""
        left, right = (None if weight is None else weight.swapaxes(1, 2) for weight in (self.right, self.left))
        return Samples(self.omega, self.G.swapaxes(1, 2), left, right)


def scalar_weights(samples: Samples) -> Array:
    """One number for each sample that stands for its two weights, exactly so if they are multiples of I."""
    weights = np.ones(len(samples.omega))
    for side in (samples.left, samples.right):
        if side is not None:
            weights = weights * frobenius(side) / np.sqrt(min(side.shape[1:]))
    return weights


def weight_size(samples: Samples) -> float:
    """The largest factor by which the weights raise an error."""
    return (
        float(np.prod([gains(weight).max() for weight in (samples.left, samples.right) if weight is not None])) or 1.0
    )


@dataclass(frozen=True, eq=False)
class Sampler:
    """Samples of a dense stable StateSpace, FrequencyData or a FunctionModel, inside the band that counts."""

    original: Model
    weighting: Weighting

    @property
    def fixed(self) -> bool:
        """Whether the frequencies of `grid` are all that there is."""
        return isinstance(self.original, FrequencyData)

    @cached_property
    def band(self) -> tuple[float, float]:
        low, high = self.weighting.band or getattr(self.original, "band", WHOLE_AXIS)
        return low, min(high, np.pi / self.original.dt) if self.original.dt else high

    @cached_property
    def grid(self) -> Samples:
        """The data in the band, or else samples that resolve the original and the weights (0 and inf too)."""
        if isinstance(data := self.original, FrequencyData):
            inside = (data.omega >= self.band[0] * (1 - 1e-12)) & (data.omega <= self.band[1] * (1 + 1e-12))
            return Samples(data.omega[inside], data.response[inside], *self.weighting.at(data.omega[inside]))
        marks = [landmarks(model) for model in (self.original, *self.weighting.weights)]
        low, high = self.band
        if self.weighting.band and high < np.inf:
            marks += [np.linspace(low, high, 40), log_grid(low or high / 1e3, high, 12)]
        return self.at(within(np.concatenate(marks), self.band))

    def at(self, omega: Array) -> Samples:
        """Samples at any frequencies in the band; for data, the samples at or next above them."""
        if self.fixed:
            return self.grid.take(np.minimum(np.searchsorted(self.grid.omega, omega), len(self.grid.omega) - 1))
        return Samples(omega, response(self.original, omega), *self.weighting.at(omega))

    def errors(self, model: StateSpace | None, samples: Samples) -> Array:
        """The gain of the weighted error at each sample; None stands for the zero model."""
        return gains(samples.error(0.0 if model is None else response(model, samples.omega)))

    def peaks(self, model: StateSpace | None, share: float = 0.7, rtol: float = 1e-5) -> tuple[Array, Array]:
        """The frequencies and heights of the error's local maxima above `share` of the largest, highest first."""
        omega, values = self.grid.omega, self.errors(model, self.grid)
        if self.fixed:
            k = highest_maxima(values, floor=share * values.max())
            return omega[k], values[k]

        def gain(points: Array) -> Array:
            return self.errors(model, self.at(points))

        if model is not None and model.order:
            fresh = np.setdiff1d(within(self._unresolved(model), self.band), omega)
            order = np.argsort(omega := np.concatenate([omega, fresh]))
            omega, values = omega[order], np.concatenate([values, gain(fresh)])[order]
        return refine_peaks(gain, omega, values, share=share, rtol=rtol)

    def _unresolved(self, model: StateSpace) -> Array:
        """Frequencies around the model's poles, where the grid is too coarse to show them."""
        frame, poles = Frame(model.dt), continuous_system(model).poles
        grid = frame.frequencies(self.grid.omega)
        inner = grid[(grid > 0) & np.isfinite(grid)]
        wide = pole_grid(poles[poles.imag >= 0], 8, ())
        wide = wide[(wide < 30 * inner.min(initial=np.inf)) | (wide > inner.max(initial=0) / 30)]
        k = np.clip(np.searchsorted(grid, poles.imag), 1, len(grid) - 1)
        sharp = poles[grid[k] - grid[k - 1] > 0.6 * np.abs(poles.real)]
        return frame.user_frequencies(np.concatenate([wide, around(sharp)]))


@memoised
def landmarks(model: Model) -> Array:
    """Frequencies that resolve a dense StateSpace or a FunctionModel."""
    if isinstance(model, FunctionModel):
        if len(model.landmarks):
            return model.landmarks
        low, high = model.band
        top = high if high < np.inf else 1e6 * (low or 1.0)
        start = np.concatenate([log_grid(low or top / 1e5, top, 5), np.linspace(low, top, 20)])
        return resolve(model.sample, within(start, model.band))
    if not isinstance(model, StateSpace) or not model.order:
        return np.zeros(0)
    return Frame(model.dt).user_frequencies(pole_grid(continuous_system(model).poles, 14))


@memoised
def sampler_of(original: Model, weighting: Weighting) -> Sampler:
    """The shared sampler of this pair."""
    return Sampler(original, weighting)
