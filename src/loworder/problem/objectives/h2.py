"""The H2 norm with constant weights: the energy of the error's impulse response."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loworder.analysis.bounds.h2 import h2_bound
from loworder.analysis.h2_norm import h2_norm
from loworder.problem.objective import Additive
from loworder.systems.statespace import StateSpace
from loworder.transforms.frame import Frame
from loworder.transforms.split import split


@dataclass(frozen=True, eq=False, kw_only=True)
class ImpulseNorm(Additive):
    """What the norms of the impulse response share: the isometric frame, and a size without a continuous D."""

    def oriented(self, system: StateSpace) -> StateSpace:
        """The model whose output Gramian gives this norm of `system`. The map is its own inverse."""
        return system

    def size(self, original: Any) -> float:
        stable = split(original).stable
        if stable.dt or not stable.D.any():
            return self.between(stable)
        return self.between(StateSpace(stable.A, stable.B, stable.C, np.zeros_like(stable.D)))

    def fit_frame(self, frame: Frame) -> Frame:
        return replace(frame, isometric=True)

    def unit(self, frame: Frame) -> float:
        return float(frame.gain * np.sqrt(frame.frequency))


@dataclass(frozen=True, eq=False, kw_only=True)
class H2Error(ImpulseNorm):
    name = "h2"

    def between(self, stable: StateSpace, minus: StateSpace | None = None) -> float:
        return h2_norm(self.weighting.around(stable), minus and self.weighting.around(minus))

    def floor(self, stable: StateSpace, order: int) -> float:
        return h2_bound(self.weighting.around(stable), order)
