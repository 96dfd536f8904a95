"""`auto` for a controller or the blocks of a diagram."""

import numpy as np

from loworder.methods.gap.starts import grown
from loworder.methods.minimax.race import LOW_POWERS, Entrant, Race
from loworder.methods.structured.starts import ranked, reductions, stabilised
from loworder.methods.structured.target import LoopTarget
from loworder.problem.objectives.working_loop import Orders, working_loop
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.feedback import Blocks


def best_in_loop(problem: Problem, run: Run) -> Candidate:
    """Step down through the orders. At each, descend from the classical reductions of the full blocks and of the
    optima just above; a rough optimum one state higher often reduces to a stabilising start where nothing else does.
    """
    objective, blocks = working_loop(problem)
    if objective.wanted == blocks.orders and objective.admits(blocks):
        return Candidate(blocks, history=(problem.error(blocks),))
    ladder = _Ladder(problem, run)
    if not (race := ladder.descend()).best:
        raise objective.refusal(blocks, lambda extra: extra == min(ladder.optima, default=None))
    return Candidate(race.best, history=tuple(race.history))


class _Ladder:
    """`optima[k]` is the best model found with k states more, in each block, than are wanted."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self.target = problem, run, LoopTarget.of(problem)
        self.objective, self.blocks = working_loop(problem)
        self.optima: dict[int, Blocks] = {}
        self._found: dict[tuple[int, int], list[Blocks]] = {}

    def descend(self) -> Race:
        run, room = self.run, max(np.subtract(self.blocks.orders, self.objective.wanted))
        top = min(run.pick(0, 2, 4), room)
        while top < room and not self._starts(top, 1):
            top = min(top + 1 + top // 2, room)
        extra = top
        while extra > 0:
            self._rough(extra)
            extra -= 1 + extra // 6
        race = Race(self.target, run, 0.0, self.target.parametrise)
        given = [] if self.problem.start is None else [self._grown(self.problem.start)]
        starts = ranked(self.target, given, 1) + self._starts(0, run.pick(2, 4, 20))
        self._heat(race, starts, [LOW_POWERS[1:]] + [()] * (run.effort != "quick"), "Descending")
        if race.best is not None and run.effort != "quick":
            self._from_below(race)
        return race

    def _from_below(self, race: Race) -> None:
        """Starts with one or two states put elsewhere: reduce the best model further, and add faint poles."""
        assert isinstance(race.best, Blocks)
        self.optima[0] = race.best
        for extra in (-1, -2):
            if self._orders(extra) != self._orders(extra + 1):
                self._rough(extra)
        rng, below = self.run.random(), [model for extra, model in self.optima.items() if extra < 0]
        starts = [self._grown(model, rng) for model in below for _ in range(self.run.pick(0, 2, 6))]
        self._heat(race, ranked(self.target, starts, len(starts)), [LOW_POWERS[1:]], "Descending from lower orders")

    def _orders(self, extra: int) -> Orders:
        return self.objective.raised(self.blocks, extra)

    def _starts(self, extra: int, most: int) -> list[Blocks]:
        """Stabilising reductions; if there is none, at the wanted orders or above, one that is made to stabilise."""
        above = [self.optima[k] for k in sorted(self.optima) if k > extra][:2]
        if (key := (extra, len(above))) not in self._found:
            sources = (*above, self.blocks)
            models = [model for each in sources for model in reductions(each, self.target.plant, self._orders(extra))]
            if extra >= 0 and not ranked(self.target, models, 1):
                models = stabilised(self.target, models, self.run)
            self._found[key] = models
        return ranked(self.target, self._found[key], most)

    def _rough(self, extra: int) -> None:
        race = Race(self.target, Run(self.run.pick("quick", "quick", "normal")), 0.0, self.target.parametrise)
        starts = self._starts(extra, self.run.pick(1, 2, 6))
        self._heat(
            race, starts, [LOW_POWERS[1:]], f"Descending with {abs(extra)} states {'more' if extra > 0 else 'fewer'}"
        )
        if isinstance(race.best, Blocks):
            self.optima[extra] = race.best

    def _heat(self, race: Race, starts: list[Blocks], warm_ups: list[tuple[float, ...]], activity: str) -> None:
        for start in starts:
            race.consider(start, self.target.check(start)[0])
        if starts:
            entrants = [Entrant(start, powers) for powers in warm_ups for start in starts]
            race.heat(entrants, lambda fraction: self.run.report(activity, fraction))

    def _grown(self, model: Blocks, rng: np.random.Generator | None = None) -> Blocks:
        """The model with faint poles at the error's peaks, up to the wanted orders."""
        rng = rng or self.run.random()
        places = self.target.check(model)[1][:6]
        for size in (1e-2, 1e-4, 1e-7):
            pairs = zip(model.parts, self.objective.wanted, strict=True)
            larger = Blocks.of(grown(part, order, rng.permutation(places), size, rng) for part, order in pairs)
            if self.target.check(larger)[0] < 1.5 * self.target.check(model)[0]:
                break
        return larger
