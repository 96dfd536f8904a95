"""The proved lower bound of the QCO relaxation, for a model with one input or one output."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from loworder.errors import SolverError
from loworder.methods.frequency.basis import Basis
from loworder.methods.frequency.correction import Search
from loworder.methods.frequency.refit import least_squares, refit
from loworder.methods.frequency.starts import fitted_at_order, starts
from loworder.methods.frequency.transposed import Tall
from loworder.problem.problem import Problem
from loworder.problem.run import Run
from loworder.systems.statespace import StateSpace

MOST_UNKNOWNS = 500  # beyond this a search takes more than some ten seconds


class Certificate(NamedTuple):
    """A proved floor under the error, and a least-squares model on the relaxation's poles, to start from."""

    bound: float
    start: StateSpace | None = None


def certify(
    problem: Problem, model: StateSpace | None = None, run: Run | None = None, rtol: float = 5e-3
) -> Certificate:
    """The bound for a normalised H-infinity problem, with its weights, band, pins and passivity.

    A good `model` that meets the constraints shortens the search, which ends within `rtol` of the relaxation's
    value. With several inputs and several outputs the bound is 0.
    """
    tall, run = Tall.of(problem), run or Run()
    problem, (p, m) = tall.problem, tall.problem.sampler.grid.G.shape[1:]
    if m > 1 or (2 * problem.order + 1) * (p + 0.5) > MOST_UNKNOWNS:
        return Certificate(0.0)
    found = list(islice(searches(problem, model and tall.turn(model), run, rtol), run.pick(1, 3 + bool(model), 5)))
    if not found:
        return Certificate(0.0)
    best = min(found, key=lambda search: search.level)
    basis = best.denominator()
    start = basis.model(least_squares(best.exchange, basis, problem.pins))
    return Certificate(max(search.bound for search in found), tall.turn(start))


def searches(
    problem: Problem, model: StateSpace | None, run: Run, rtol: float, bisection: bool = False
) -> Iterator[Search]:
    """Searches from one start after another, until the dual shows that none has stalled."""
    level, bound = np.inf, 0.0
    for start in _feasible(problem, chain([model] if model else [], starts(problem)), model):
        search = Search(problem, Basis.of_model(start), start)
        (search.bisect if bisection else search.correct)(run, rtol, run.pick(12, 30, 60))
        yield search
        level, bound = min(level, search.level), max(bound, search.bound)
        if search.exact or bound >= (0.995 - 2 * rtol) * level:
            return


def _feasible(problem: Problem, models: Iterable[StateSpace], given: StateSpace | None) -> Iterator[StateSpace]:
    """Models of the full order that meet the constraints, so that the relaxation can reach their errors."""
    for model in models:
        try:
            if model is not given or model.order < problem.order or given is problem.start:
                model = refit(problem, fitted_at_order(problem, model), 0.3).model
        except SolverError:
            continue
        yield model
