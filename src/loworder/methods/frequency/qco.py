"""Quasi-convex optimisation and semidefinite Hankel-type model reduction: Sootla 2012, Algorithms 4, 5 and 7.

    min gamma  subject to  |W (G a - b)| <= gamma Re a  at the samples,  Re a > 0  on the whole axis

for two-sided a and b, with a real for QCO. The stable zeros of a are the poles, and the numerator is refitted.
"""

from contextlib import suppress
from itertools import islice

import scipy.linalg as la

from loworder.analysis.hinf_norm import peak_gain
from loworder.errors import InputError, SolverError
from loworder.methods.frequency.certificate import searches
from loworder.methods.frequency.correction import Search
from loworder.methods.frequency.exchange import EXACT
from loworder.methods.frequency.guard import gain_notes
from loworder.methods.frequency.refit import none_found, refit_basis
from loworder.methods.frequency.samples import check_enough
from loworder.methods.frequency.starts import common_poles
from loworder.methods.frequency.transposed import Tall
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
    tall, rtol = Tall.of(problem), run.pick(1e-2, 1e-3, 3e-4)
    problem, ports = tall.problem, tall.problem.original.inputs
    first, bound = _first_search(tall, run, rtol)
    stalled = ports == 1 and not first.exact and bound < 0.95 * first.level
    tethered = None if first.exact else first.tethered()
    fits = []
    for search in [first] if tethered is None else [first, tethered] if ports == 1 else [tethered]:
        descend = search.bisect if problem.options["search"] == "bisection" else search.correct
        if search.real and search is tethered:
            descend(run, 2 * rtol, run.pick(10, 20, 40))
        if not real:
            search.loosen()
            descend(run, 2 * rtol, run.pick(10, 20, 40))
        run.report("Refitting the numerator")
        with suppress(SolverError):
            fits.append((refit_basis(problem, search.denominator()), search))
            tall.offer(run, *fits[-1][0])
            if fits[-1][0].error < 1.3 * search.level:  # the poles serve, so the search needs no tether
                break
    if not fits:
        raise none_found(problem.order)
    (model, error), search = min(fits, key=lambda pair: pair[0].error)
    notes = gain_notes(problem, model)
    if problem.order % ports:
        notes += (f"The order of this method is a multiple of {ports} here; 'shmr-iterative' takes any order.",)
    if stalled:
        notes += ("The relaxation has stalled: its dual does not prove it solved. Try 'shmr-iterative' or 'auto'.",)
    status = "stopped" if stalled or not search.converged else "converged"
    history, ceiling = (*search.history, error), _a_priori_bound(problem, search)
    if ceiling is not None and ceiling < error * (1 - 1e-6) - 1e-9:  # the theorem assumes an exact refit
        status, ceiling = "stopped", None
        notes += ("The refit fell short of what the relaxation promises. Try 'shmr-iterative' or 'auto'.",)
    return Candidate(tall.turn(model), status, history, bound, ceiling, notes=notes)


def _first_search(tall: Tall, run: Run, rtol: float) -> tuple[Search, float]:
    """The QCO search that reached the lowest level and the best bound of all; for a matrix, a search not yet run."""
    problem, found = tall.problem, []
    if (ports := problem.original.inputs) > 1:
        return Search(problem, *common_poles(problem, problem.order // ports), real=False), 0.0
    bisection = problem.options["search"] == "bisection"
    for search in islice(searches(problem, problem.start, run, rtol, bisection), run.pick(1, 3, 5)):
        tall.offer(run, search.start, search.history[0])
        found.append(search)
    if not found:
        raise none_found(problem.order)
    return min(found, key=lambda search: search.level), max(search.bound for search in found)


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
