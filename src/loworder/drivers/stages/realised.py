"""Make sure that a state-space method gets a state-space model."""

from loworder.drivers.stages.stage import Stage
from loworder.errors import InputError
from loworder.problem.problem import Problem
from loworder.problem.run import Run
from loworder.systems.statespace import StateSpace


def realised(problem: Problem, run: Run) -> Stage | None:
    if not isinstance(problem.original, StateSpace):
        raise InputError("This method needs a state-space model.")
    return None
