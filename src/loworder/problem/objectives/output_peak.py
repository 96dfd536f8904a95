"""The L2-Linf norm and its dual, the L2 norm, with constant weights."""

from dataclasses import dataclass

import numpy as np

from loworder.analysis.bounds.output_peak import output_peak_bound
from loworder.analysis.h2_norm import error_system, output_factor
from loworder.problem.objectives.h2 import ImpulseNorm
from loworder.systems.algebra import transpose
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace

_dual = memoised(transpose)  # so that its Schur form is found once


@dataclass(frozen=True, eq=False, kw_only=True)
class L2LinfError(ImpulseNorm):
    """The largest peak of the output for an input of unit energy: the root of lambda_max(C P C')."""

    name = "l2linf"

    def between(self, stable: StateSpace, minus: StateSpace | None = None) -> float:
        other = minus and self.oriented(self.weighting.around(minus))
        factor = output_factor(error_system(self.oriented(self.weighting.around(stable)), other))
        return np.inf if factor is None else float(np.linalg.norm(factor, 2))

    def floor(self, stable: StateSpace, order: int) -> float:
        return output_peak_bound(self.oriented(self.weighting.around(stable)), order)


@dataclass(frozen=True, eq=False, kw_only=True)
class L2Error(L2LinfError):
    """The largest energy of the output for an impulse of unit size: the root of lambda_max(B'Q B)."""

    name = "l2"

    def oriented(self, system: StateSpace) -> StateSpace:
        return _dual(system)
