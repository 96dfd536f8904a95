"""A limit on the gain where a band or a weight hides the error.

Without one, a descent sends a pole to 0 or to infinity for the last percent, and the gain there grows without end.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from loworder.analysis.grids import WHOLE_AXIS, pole_grid, within
from loworder.analysis.hinf_norm import peak_gain
from loworder.analysis.response import response
from loworder.arrays import Array
from loworder.linalg.stacks import frobenius, gains
from loworder.methods.frequency.guard import OUT_OF_BAND
from loworder.methods.minimax.fit import Target
from loworder.methods.minimax.residual import Lft
from loworder.problem.pins import Pin
from loworder.problem.problem import Problem
from loworder.problem.weighting import weigh
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import schur_system

SLACK = 1.5  # a gain up to this many times the limit does not count against a model


@dataclass(frozen=True, eq=False)
class Moderated:
    """A `Target` with further rows, which weigh as much as the error when the gain is at `limit`."""

    target: Target
    limit: float
    squares: bool  # a sum of squares feels every row, so they are then fainter

    @property
    def pins(self) -> Sequence[Pin]:
        return self.target.pins

    def lft(self, model: StateSpace, peaks: Array) -> Lft:
        rows = self.target.lft(model, peaks)
        errors = rows.offset - weigh(rows.left, response(model, rows.omega), rows.right)
        level = 0.03 * np.linalg.norm(frobenius(errors)) if self.squares else gains(errors).max()
        return Lft.joined([rows, Lft.of_gain(_grid(model), model, self.limit / (level + 1e-300))], model)

    def check(self, model: StateSpace) -> tuple[float, Array]:
        error, peaks = self.target.check(model)
        if error < np.inf:
            error *= max(float(gains(response(model, _grid(model))).max()) / (SLACK * self.limit), 1.0) ** 0.5
        return error, peaks


def moderated(target: Target, problem: Problem, squares: bool = False) -> Target:
    """The target, under a limit if the error of a state-space model counts less at some frequencies."""
    if not isinstance(problem.original, StateSpace) or not problem.objective.weighting.selective:
        return target
    given = peak_gain(problem.start).gain if problem.start else 0.0
    return Moderated(target, max(OUT_OF_BAND * peak_gain(problem.system).gain, given) or 1.0, squares)


def _grid(model: StateSpace) -> Array:
    return within(pole_grid(schur_system(model).poles, 2, (0.5, 1.5)), WHOLE_AXIS)
