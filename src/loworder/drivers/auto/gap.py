"""`auto` for the nu-gap."""

from collections.abc import Iterable

import numpy as np

from loworder.methods.gap.starts import HOPELESS, grown, reduced_symbols, rescued
from loworder.methods.gap.target import GapTarget, sine
from loworder.methods.minimax.fit import ErrorTarget
from loworder.methods.minimax.race import LOW_POWERS, Entrant, Race
from loworder.methods.minimax.reseed import without_weakest
from loworder.problem.objective import PLAIN
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.problem.sampler import sampler_of
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import stable_truncation


def best_gap(problem: Problem, run: Run) -> Candidate:
    """Descents on the tangent form from the classical reductions of the coprime factors; never worse than those."""
    target, order, rng = GapTarget.of(problem), problem.order, run.random()
    floor = float(np.tan(np.arcsin(min(problem.singular_values[order], 1))))
    race = Race(target, run, floor, target.parametrise)

    def heat(symbols: Iterable[StateSpace], warm_ups: Iterable[tuple[float, ...]], activity: str) -> None:
        if race.certified:
            return
        starts = []
        for symbol in symbols:
            error, places = target.check(symbol)
            race.consider(symbol, error)
            if error < np.inf and symbol.order < order:
                symbol = grown(symbol, order, rng.permutation(places[:3]), 0.02 * sine(error), rng)
            starts += [symbol] * (target.check(symbol)[0] < np.inf)
        race.heat([Entrant(symbol, powers) for powers in warm_ups for symbol in starts], activity)

    classical = list(reduced_symbols(problem, order))
    given = [] if problem.start is None else [problem.start]
    heat(classical + given, [LOW_POWERS] + [()] * (run.effort != "quick"), "Descending from the classical models")
    if race.error > 1 and (run.effort != "quick" or race.best is None):
        heat(_fitted(target, classical, run), [LOW_POWERS[1:], ()], "Descending from a fit of the factors")
    if race.best is None:
        heat(rescued(problem, target, rng), [LOW_POWERS], "Descending from a lower order")
    if run.effort != "quick":
        lower = (
            symbol for r in range(max(order - run.pick(0, 2, 4), 0), order) for symbol in reduced_symbols(problem, r)
        )
        heat(lower, [LOW_POWERS], "Descending from lower orders")
    for _ in range(run.pick(0, 1, 4) if order > 1 else 0):
        if race.best is not None and race.best.order:
            moved = [without_weakest(race.best, rng) for _ in range(run.pick(0, 3, 6))]
            heat(moved, [LOW_POWERS[1:]], "Moving the weakest poles")
    truncation = sine(target.check(stable_truncation(problem.system, order))[0])
    if race.best is None:
        return Candidate(classical[0], "stopped", truncation_error=truncation, notes=(HOPELESS,))
    return Candidate(race.best, history=tuple(map(sine, race.history)), truncation_error=truncation)


def _fitted(target: GapTarget, starts: list[StateSpace], run: Run) -> Iterable[StateSpace]:
    """A symbol near the original's in the H-infinity norm. Within 1 of it, the winding condition holds."""
    race = Race(ErrorTarget(sampler_of(target.symbol, PLAIN)), Run("quick", run.seed))
    race.heat([Entrant(symbol, LOW_POWERS) for symbol in starts])
    yield from [race.best] if race.best is not None else []
