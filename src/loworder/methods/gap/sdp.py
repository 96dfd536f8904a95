"""Reduction in the nu-gap by a sequence of cone programs."""

import numpy as np

from loworder.errors import InputError, SolverError
from loworder.methods.gap.convex import iterate
from loworder.methods.gap.starts import HOPELESS, reduced_symbols, rescued
from loworder.methods.gap.target import GapTarget, sine
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run


def nugap_sdp(problem: Problem, run: Run) -> Candidate:
    """Sootla 2012, Algorithms 13 and 14. For G = b / a normalised, each step finds the model p / q by

        minimise T  subject to  |a p - b q| <= T Re(u (a~ q + b~ p)),

    with u the conjugate phase of the last model's a~ q + b~ p; the nu-gap is T / sqrt(1 + T^2). This tangent form
    has the fixed points of the printed constraint and takes fewer steps. Several inputs give a semidefinite program.
    The iteration runs from each reduction of [b; a] that meets the winding condition, or else from `start`.
    """
    target = GapTarget.of(problem)
    starts = [problem.start] if problem.start is not None else reduced_symbols(problem, problem.order)
    ranked = sorted(starts, key=lambda symbol: target.check(symbol)[0])
    if not (ranked := [symbol for symbol in ranked if target.check(symbol)[0] < np.inf]):
        if problem.start is not None:
            raise InputError("The start is at the nu-gap 1 from the model. Give a closer one, or leave it out.")
        if not (ranked := rescued(problem, target, run.random())):
            raise SolverError(HOPELESS)
    enough = np.tan(np.arcsin(min(problem.singular_values[problem.order], 1))) * (1 + 1e-3)
    runs = []
    for symbol in ranked[: run.pick(1, 2, 3)]:
        runs.append(iterate(target, symbol, run, enough=enough, report=sine))
        if runs[-1][1][-1] <= sine(enough * 1.01):
            break
    model, history, settled = min(runs, key=lambda found: found[1][-1])
    return Candidate(model, "converged" if settled else "stopped", tuple(history))
