"""The H-infinity norm: the worst weighted gain of the error."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from loworder.analysis.bounds.hankel import hankel_bound
from loworder.analysis.bounds.loewner import loewner_bounds
from loworder.analysis.bounds.weighted_hankel import weighted_hankel_bound
from loworder.analysis.grids import spanning
from loworder.analysis.hinf_norm import peak_gain
from loworder.arrays import Array
from loworder.problem.objective import OfResponse
from loworder.problem.sampler import sampler_of
from loworder.problem.weighting import Weighting
from loworder.systems.algebra import subtract
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace
from loworder.transforms.frame import Frame


@dataclass(frozen=True, eq=False, kw_only=True)
class PeakError(OfResponse):
    """Exact between state-space models with rational weights, sampled on data, and estimated otherwise."""

    name = "hinf"
    below_peak = True

    def between(self, stable: Any, minus: StateSpace | None = None) -> float:
        if not (isinstance(stable, StateSpace) and self.weighting.rational):
            return float(sampler_of(stable, self.weighting).peaks(minus, share=0.85)[1][0])
        if self.weighting.weights:
            stable, minus = self.weighting.around(stable if minus is None else subtract(stable, minus)), None
        return peak_gain(stable, minus, self.weighting.band).gain

    def size(self, original: Any) -> float:
        return super().size(original) if isinstance(original, StateSpace) else self.between(original)

    def lower_bound(self, original: Any, order: int) -> float:
        if isinstance(original, StateSpace):
            return super().lower_bound(original, order)
        return self._sampled_floor(original, order)

    def floor(self, stable: StateSpace, order: int) -> float:
        if self.weighting.band is None and self.weighting.constant:
            return hankel_bound(self.weighting.around(stable), order)
        weighted = 0.0
        if self.weighting.band is None and self.weighting.rational:
            weighted = weighted_hankel_bound(stable, self.weighting.output, self.weighting.input, order)
        return max(weighted, self._sampled_floor(stable, order))

    def _sampled_floor(self, original: Any, order: int) -> float:
        """The Loewner bound. Its matrix grows with the order in steps, so that a search over orders shares it."""
        bounds = _loewner_bounds(original, self.weighting, max(8 * order // 400, 1).bit_length())
        return float(bounds[order]) if order < len(bounds) else 0.0


@memoised
def _loewner_bounds(original: Any, weighting: Weighting, doublings: int) -> Array:
    grid = sampler_of(original, weighting).grid
    rows = min(130 << doublings, 1600) / np.sqrt(grid.G[0].size)
    omega, G, left, right = grid.take(spanning(grid.omega, grid.error(0.0), max(int(rows), 8)))
    return loewner_bounds(Frame(original.dt).frequencies(omega), G, left, right)
