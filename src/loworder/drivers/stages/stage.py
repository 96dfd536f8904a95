"""One step of preparation."""

from collections.abc import Callable
from dataclasses import dataclass

from loworder.problem.problem import Candidate, Problem


@dataclass(frozen=True, eq=False)
class Stage:
    """The prepared `problem`, the map that takes its answers back, and notes for the user."""

    problem: Problem
    restore: Callable[[Candidate], Candidate]
    notes: tuple[str, ...] = ()
