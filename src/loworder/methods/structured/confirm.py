"""The best model of a search that also stabilises the user's own plant."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any

from loworder.problem.objectives.working_loop import working_loop
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run

Search = Callable[[Problem, Run], Candidate]


@dataclass(eq=False, kw_only=True)
class _Trail(Run):
    """A run that remembers every model offered to `parent`."""

    parent: Run
    offers: list[tuple[float, Any]] = field(default_factory=list)

    def offer(self, model: Any, error: float) -> None:
        self.offers.append((error, model))
        self.parent.offer(model, error)


def confirmed(search: Search) -> Search:
    """A search sees a scaled copy of the plant, and perhaps a reduced one. Where its result is so barely stable that
    this matters, the best earlier model takes its place.
    """

    @wraps(search)
    def checked(problem: Problem, run: Run) -> Candidate:
        objective, trail = working_loop(problem)[0], _Trail(run.effort, run.seed, run.progress, parent=run)
        if objective.holds((found := search(problem, trail)).model):
            return found
        for _, model in sorted(trail.offers, key=lambda offer: offer[0]):
            if model is not found.model and objective.holds(model):
                note = "The search ended too close to instability. This is the best earlier model that is stable."
                return Candidate(model, "stopped", notes=(note,))
        return found

    return checked
