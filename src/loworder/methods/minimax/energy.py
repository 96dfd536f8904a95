"""The weighted or banded H2 error as a `Target`, for descents at the power 2."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from loworder.arrays import Array
from loworder.methods.minimax.residual import Lft
from loworder.problem.objectives.weighted_h2 import WeightedH2Error
from loworder.problem.pins import Pin
from loworder.problem.problem import Problem
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import is_stable


@dataclass(frozen=True, eq=False)
class EnergyTarget:
    """A `Target` whose sum of squares is a coarse rule for the objective's integral."""

    problem: Problem
    objective: WeightedH2Error
    pins: Sequence[Pin]

    def lft(self, model: StateSpace, peaks: Array) -> Lft:
        samples, weights = self.objective.rule(self.problem.original, model, points=4)
        left = np.eye(model.outputs) if samples.left is None else samples.left
        return Lft.of_error(samples._replace(left=np.sqrt(weights)[:, None, None] * left))

    def check(self, model: StateSpace) -> tuple[float, Array]:
        return self.problem.error(self.exact(model)) if is_stable(model) else np.inf, np.zeros(0)

    def exact(self, model: StateSpace) -> StateSpace:
        """With a pinned D free of rounding, which would make the error infinite."""
        pinned = [pin.value for pin in self.pins if pin.point == np.inf]
        return replace(model, D=pinned[0]) if pinned else model
