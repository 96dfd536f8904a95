"""The last check that a model meets the constraints; no method's word is taken for it."""

from typing import Any

from loworder.errors import SolverError
from loworder.problem.problem import Problem


def verify(problem: Problem, model: Any) -> None:
    """Raise SolverError if `model` breaks a constraint of `problem`."""
    if model.order > problem.order:
        raise SolverError(f"The method returned {model.order} states where {problem.order} were asked for.")
