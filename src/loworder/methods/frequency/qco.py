"""Quasi-convex optimisation and semidefinite Hankel-type model reduction: Sootla 2012, Algorithms 4, 5 and 7.

    min gamma  subject to  |W (G a - b)| <= gamma Re a  at the samples,  Re a > 0  on the whole axis

for two-sided a and b, with a real for QCO. The stable zeros of a are the poles, and the numerator is refitted.
"""

from dataclasses import replace
from itertools import islice

import numpy as np
import scipy.linalg as la

from loworder.analysis.hinf_norm import peak_gain
from loworder.analysis.peaks import WHOLE_AXIS
from loworder.errors import InputError, SolverError
from loworder.linalg.stacks import gains
from loworder.methods.frequency.basis import Basis
from loworder.methods.frequency.certificate import certify, searches
from loworder.methods.frequency.correction import Search
from loworder.methods.frequency.exchange import EXACT
from loworder.methods.frequency.guard import OUT_OF_BAND, Guard
from loworder.methods.frequency.refit import Fitted, refit_basis
from loworder.methods.frequency.starts import common_poles
from loworder.methods.frequency.transposed import Tall
from loworder.methods.frequency.vector_fit import check_enough
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.statespace import StateSpace


def qco(problem: Problem, run: Run) -> Candidate:
    """Algorithm 4, by differential correction or by bisection."""
    if min(problem.original.inputs, problem.original.outputs) > 1:
        raise InputError(
            "Method 'qco' needs a model with one input or one output. Choose channels, or use 'shmr' or "
            "'shmr-iterative'."
        )
    return _relax(problem, run, real=True)


def shmr(problem: Problem, run: Run) -> Candidate:
    """Algorithm 5, and for matrices Algorithm 7, whose order is a multiple of the inputs or the outputs."""
    return _relax(problem, run, real=False)


def _relax(problem: Problem, run: Run, real: bool) -> Candidate:
    check_enough(problem.sampler.grid, problem.order)
    tall = Tall.of(problem)
    problem, bisection = tall.problem, problem.options["search"] == "bisection"
    Guard(problem)  # refuses pins that are not passive
    ports, tried = problem.original.inputs, list[tuple[Fitted, Search]]()

    def finish(search: Search) -> None:
        run.report("Refitting the numerator")
        try:
            tried.append((refit_basis(problem, search.denominator()), search))
            tall.offer(run, *tried[-1][0])
        except SolverError:
            return

    rtol = run.pick(1e-2, 1e-3, 3e-4)
    if ports > 1:
        basis, start = common_poles(problem, problem.order // ports)
        finish(_searched(Search(problem, basis, start, real, _ceiling(problem)), run, bisection))
    else:
        for search in islice(searches(problem, problem.start, run, rtol, real, bisection), run.pick(1, 3, 5)):
            finish(search)
        if tried and _ceiling(problem) < np.inf and not (first := tried[0][1]).exact:
            limited = Search(problem, Basis.of_model(first.start), first.start, real, _ceiling(problem))
            finish(_searched(limited, run, bisection))
    if not tried:
        raise SolverError(f"No model of order {problem.order} was found that meets the constraints. Raise the order.")
    (model, error), search = min(tried, key=lambda pair: pair[0].error)
    bound, level = max(search.bound for _, search in tried), min(search.level for _, search in tried)
    if not real and not search.exact:  # the symmetric relaxation is the tighter one
        bound = max(bound, certify(problem, model, run, rtol).bound)
    notes = []
    if ports > 1 and problem.order % ports:
        notes.append(f"The order of this method is a multiple of {ports} here; 'shmr-iterative' takes any order.")
    if stalled := (ports == 1 and not search.exact and bound < 0.95 * level):
        notes.append(f"The relaxation is not proved solved: its level is {level / error:.3g} times the error.")
    status = "stopped" if stalled or not search.converged else "converged"
    candidate = Candidate(tall.turn(model), status, (*search.history, error), bound, notes=tuple(notes))
    return replace(candidate, a_priori_bound=_a_priori_bound(problem, search))


def _searched(search: Search, run: Run, bisection: bool) -> Search:
    (search.bisect if bisection else search.correct)(run, run.pick(3e-2, 5e-3, 1e-3), run.pick(8, 20, 40))
    return search


def _ceiling(problem: Problem) -> float:
    """The limit on the gain where the samples leave it free."""
    sampler = problem.sampler
    if problem.constraints.passive or (sampler.band == WHOLE_AXIS and not sampler.fixed):
        return np.inf
    return OUT_OF_BAND * float(gains(sampler.grid.G).max()) or np.inf


def _a_priori_bound(problem: Problem, search: Search) -> float | None:
    """Theorems 2.1 and 2.2: (order + 1) |G - b / a|, with the norm taken on the whole axis.

    The antistable part of b / a has a Hankel norm of at most that norm, and so is within `order` times it of a
    constant. The refit is at least as good as the stable part plus this constant.
    """
    rules, original = problem.constraints, problem.original
    if not isinstance(original, StateSpace) or not problem.objective.weighting.plain or rules.passive or problem.pins:
        return None
    relaxed = search.start
    if search.best is not None:
        (A, B), (D, C), (D_b, C_b) = search.best.a.inverse_pair(), search.best.a.outputs(), search.best.b.outputs()
        D = la.solve(D.T, D_b.T).T
        relaxed = StateSpace(A, B, C_b - D @ C, D)
    order = search.basis.order * original.inputs
    level = peak_gain(original, relaxed).gain + 100 * EXACT * search.exchange.size
    return (order + 1) * level * (1 if order else 1.001)  # at order 0 it is tight, but for the refit's tolerance
