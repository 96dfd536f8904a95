"""Balanced truncation."""

import numpy as np

from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.transforms.balance import stable_truncation


def truncate(problem: Problem, run: Run) -> Candidate:
    """Keep the first r states of the balanced realisation. If s_r > s_{r+1} the result is stable, and

        s_{r+1} <= |G - Gr|_inf <= 2 (s_{r+1} + ... + s_n).

    Moore, IEEE Trans. Automatic Control 26(1), 1981. Bounds: Glover, Int. J. Control 39(6), 1984.
    """
    reduced = stable_truncation(problem.system, problem.order)
    basis = np.eye(problem.system.order, reduced.order)
    return Candidate(
        reduced,
        a_priori_bound=twice_the_tail(problem, reduced.order),
        basis=(basis, basis),
        notes=lowered(problem, reduced.order),
    )


def twice_the_tail(problem: Problem, order: int) -> float | None:
    """2 (s_{r+1} + ... + s_n), where the problem's norm is one that it bounds."""
    return 2 * float(problem.singular_values[order:].sum()) if problem.objective.below_peak else None


def lowered(problem: Problem, order: int) -> tuple[str, ...]:
    """The note for a result with fewer states than were asked for."""
    if order >= min(problem.order, problem.system.order):
        return ()
    return (f"The order was lowered by {problem.order - order}: the cut fell among equal singular values.",)
