"""Make sure that a model is small enough for dense work."""

from loworder.drivers.stages.stage import Stage
from loworder.problem.problem import Problem
from loworder.problem.run import Run
from loworder.systems.algebra import check_dense_size
from loworder.systems.statespace import StateSpace


def dense_surrogate(problem: Problem, run: Run) -> Stage | None:
    if isinstance(problem.original, StateSpace):
        check_dense_size(problem.original.order)
    return None
