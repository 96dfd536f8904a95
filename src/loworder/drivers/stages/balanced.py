"""Replace a stable model by its balanced, numerically minimal realisation."""

from dataclasses import replace

from loworder.drivers.stages.stage import Stage
from loworder.problem.problem import Candidate, Problem
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance


def balanced(problem: Problem) -> Stage | None:
    """Only states at rounding level go, so bounds proved for the surrogate hold for the model up to that level."""
    if not isinstance(problem.original, StateSpace):
        return None
    found = balance(problem.original)
    n, k = problem.original.order, found.system.order
    dropped = 2 * float(found.values[k:].sum())

    def restore(candidate: Candidate) -> Candidate:
        basis = candidate.basis
        if basis is not None:
            basis = found.V[:, : len(basis[0])] @ basis[0], found.W[:, : len(basis[1])] @ basis[1]
        return replace(candidate, basis=basis, lower_bound=max(candidate.lower_bound - dropped, 0))

    notes = (f"The minimal order of the stable part is {k}, not {n}.",) if k < n and k <= problem.order else ()
    return Stage(replace(problem, original=found.system, singular_values=found.values[:k]), restore, notes)
