"""Set the unstable, axis and polynomial parts aside."""

from dataclasses import replace

from loworder.drivers.stages.stage import Stage
from loworder.errors import InputError
from loworder.problem.problem import Candidate, Problem
from loworder.systems.statespace import StateSpace
from loworder.transforms.split import Parts, split


def stable_part(problem: Problem) -> Stage | None:
    """The problem for the stable proper part, with the states that remain."""
    if not isinstance(problem.original, StateSpace):
        return None
    parts = split(problem.original)
    if parts.stable is problem.original:
        return None
    kept = _describe(parts)
    if problem.order < parts.kept:
        raise InputError(
            f"Order {problem.order} is too low: the model has {kept}, and a finite error needs all of them kept. "
            f"Ask for order {parts.kept} or more, or reduce in the nu-gap."
        )

    def restore(candidate: Candidate) -> Candidate:
        basis = candidate.basis and parts.lift(*candidate.basis)
        return replace(candidate, model=parts.join(candidate.model), basis=basis)

    start = problem.start and split(problem.start).stable
    prepared = replace(problem, original=parts.stable, order=problem.order - parts.kept, start=start)
    return Stage(prepared, restore, (f"Kept exactly: {kept}.",) if parts.kept else ())


def _describe(parts: Parts) -> str:
    pieces = []
    if parts.unstable is not None:
        count = parts.unstable.order
        pieces.append(f"{count} unstable or marginal pole{'s' * (count > 1)}")
    if parts.polynomial is not None:
        pieces.append(f"a polynomial part of {parts.polynomial.order} states")
    return " and ".join(pieces)
