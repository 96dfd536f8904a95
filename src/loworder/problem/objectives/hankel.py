"""The Hankel norm with constant weights: the gain from past inputs to future outputs."""

from dataclasses import dataclass

from loworder.analysis.bounds.hankel import hankel_bound
from loworder.analysis.h2_norm import hankel_norm
from loworder.problem.objective import Additive
from loworder.systems.statespace import StateSpace


@dataclass(frozen=True, eq=False, kw_only=True)
class HankelError(Additive):
    name = "hankel"
    below_peak = True

    def between(self, stable: StateSpace, minus: StateSpace | None = None) -> float:
        return hankel_norm(self.weighting.around(stable), minus and self.weighting.around(minus))

    def floor(self, stable: StateSpace, order: int) -> float:
        return hankel_bound(self.weighting.around(stable), order)
