"""Balanced singular perturbation."""

import numpy as np

from loworder.methods.balanced.truncate import lowered, twice_the_tail
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import is_stable


def residualise(problem: Problem, run: Run) -> Candidate:
    """Let the weak states of the balanced realisation settle at once, which keeps the static gain:

        [Ar Br; Cr Dr] = [A11 B1; C1 D] + [A12; C2] (s0 I - A22)^-1 [A21 B2],  s0 = 0 (1 in discrete time).

    It has the bounds of truncation. Liu and Anderson, Int. J. Control 50(4), 1989.
    """
    reduced = stable_residualisation(problem.system, problem.order)
    bound = twice_the_tail(problem, reduced.order)
    return Candidate(reduced, a_priori_bound=bound, notes=lowered(problem, reduced.order))


def residualised(system: StateSpace, r: int) -> StateSpace:
    """The first r states of any dense model, with the others at rest."""
    A, B, C, D = system.A, system.B, system.C, system.D
    rest = np.linalg.solve(np.eye(system.order - r) * bool(system.dt) - A[r:, r:], np.hstack([A[r:, :r], B[r:]]))
    M = np.block([[A[:r, :r], B[:r]], [C[:, :r], D]]) + np.vstack([A[:r, r:], C[:, r:]]) @ rest
    return StateSpace(M[:r, :r], M[:r, r:], M[r:, :r], M[r:, r:], dt=system.dt)


def stable_residualisation(balanced: StateSpace, order: int) -> StateSpace:
    """The residualised model of this order, or of the nearest lower one that is stable."""
    for r in range(min(order, balanced.order), 0, -1):
        try:
            reduced = residualised(balanced, r)
        except np.linalg.LinAlgError:
            continue
        if is_stable(reduced) and np.abs(reduced.A).max() < 1e12 * np.abs(balanced.A).max():
            return reduced
    return residualised(balanced, 0)
