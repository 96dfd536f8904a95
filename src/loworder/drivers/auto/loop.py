"""`auto` for a controller or the blocks of a diagram."""

import numpy as np

from loworder.errors import SolverError
from loworder.methods.gap.starts import grown
from loworder.methods.minimax.fit import Fit, advance
from loworder.methods.minimax.race import LOW_POWERS, Entrant, Race
from loworder.methods.structured.stabilise import faint, made_stabilising
from loworder.methods.structured.starts import ranked, reductions
from loworder.methods.structured.target import LoopTarget
from loworder.problem.objectives.working_loop import working_loop
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.feedback import Blocks

LARGE = 40  # states of the new closed loop: above this, the effort "normal" tries fewer starts


def best_in_loop(problem: Problem, run: Run) -> Candidate:
    """Step down through the orders, and descend from the classical reductions of the full blocks and of the optima
    just above. A rough optimum a few states higher often reduces to a stabilising start where nothing else does.
    """
    objective, blocks = working_loop(problem)
    if objective.is_small_enough(blocks):
        return Candidate(blocks, history=(problem.error(blocks),))
    ladder = _Ladder(problem, run)
    race = Race(ladder.target, run, 0.0, ladder.target.parametrise)
    ladder.step_down()
    starts = ladder.final_starts() + ranked(ladder.target, _each_alone(problem, run), 1)
    if not starts:
        raise objective.refusal(blocks, lambda extra: extra == min(ladder.optima, default=None))
    _heat(race, starts, [LOW_POWERS[1:]] + [()] * ladder.wide, "Descending")
    if ladder.wide and isinstance(race.best, Blocks):
        _heat(race, ladder.from_below(race.best), [LOW_POWERS[1:]], "Descending from lower orders")
    return Candidate(race.best, history=tuple(race.history))


def _each_alone(problem: Problem, run: Run) -> list[Blocks]:
    """For several blocks, the start in which each is reduced with the others at their full orders."""
    objective, blocks = working_loop(problem)
    if len(blocks.parts) == 1:
        return []
    parts, brief = [], Run(run.pick("quick", "quick", "normal"), run.seed)
    for k, label in enumerate(objective.labels):
        run.report(f"Reducing {label} alone")
        try:
            alone = objective.for_block(blocks, k)
            parts += best_in_loop(Problem(Blocks.of([blocks.parts[k]]), alone, alone.wanted[0]), brief).model.parts
        except (SolverError, np.linalg.LinAlgError):
            return []
    return [Blocks.of(parts)]


def _heat(race: Race, starts: list[Blocks], warm_ups: list[tuple[float, ...]], activity: str) -> None:
    for start in starts:
        race.consider(start, race.target.check(start)[0])
    race.heat([Entrant(start, powers) for powers in warm_ups for start in starts], activity)


class _Ladder:
    """`optima[k]` is the best model found with k states more, in each block, than are wanted."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.start, self.run, self.target = problem.start, run, LoopTarget.of(problem)
        self.objective, self.blocks = working_loop(problem)
        self.wide = run.pick(False, self.target.plant.order + sum(self.objective.wanted) <= LARGE, True)
        self.optima: dict[int, Blocks] = {}

    def step_down(self) -> None:
        """From the lowest order at which a classical reduction stabilises, for as long as a start is found."""
        room = int(max(np.subtract(self.blocks.orders, self.objective.wanted)))
        extra = min(self.run.pick(0, 2, 4) * self.wide, room)
        while not (starts := self._starts(extra, 2, repair=extra == room)) and extra < room:
            extra = min(extra + 1 + extra // 3, room)
        while starts and extra:
            self._rough(extra, starts)
            step = 1 + extra // 4
            while extra > step and not (starts := self._starts(extra - step, 1 + self.wide, True)) and step > 1:
                step //= 2
            extra -= step

    def final_starts(self) -> list[Blocks]:
        """The starts of the wanted orders, the user's first."""
        given = [] if self.start is None else [self._grown(self.start, self.run.random())]
        starts = self._starts(0, self.run.pick(2, 4, 20) if self.wide else 2, repair=min(self.optima, default=1) <= 2)
        if given := ranked(self.target, given, 1) or made_stabilising(self.target, given, self.run.pick(10, 30, 80)):
            return given + starts
        return starts or made_stabilising(
            self.target, [faint(self.blocks, self.objective.wanted)], self.run.pick(15, 40, 120)
        )

    def from_below(self, best: Blocks) -> list[Blocks]:
        """Starts with one or two states put elsewhere: reduce the best model further, and add faint poles."""
        self.optima[0] = best
        for extra in (-1, -2):
            if self.objective.raised(self.blocks, extra) != self.objective.raised(self.blocks, extra + 1):
                self._rough(extra, self._starts(extra, 2))
        rng, below = self.run.random(), [model for extra, model in self.optima.items() if extra < 0]
        starts = [self._grown(model, rng) for model in below for _ in range(self.run.pick(0, 2, 6))]
        return [start for start in starts if self.target.local(start)]

    def _starts(self, extra: int, most: int, repair: bool = False) -> list[Blocks]:
        """The best stabilising reductions; with `repair`, one that is made to stabilise if there is none."""
        above = [self.optima[k] for k in sorted(self.optima) if k > extra][: 1 + self.wide]
        orders = self.objective.raised(self.blocks, extra)
        models = [model for each in (*above, self.blocks) for model in reductions(each, self.target.plant, orders)]
        found = ranked(self.target, models, most)
        return found if found or not repair else made_stabilising(self.target, models, self.run.pick(5, 10, 40))

    def _rough(self, extra: int, starts: list[Blocks]) -> None:
        """A short descent at low powers, which leaves the loop robust enough for the next reduction."""
        self.run.report(f"Descending with {abs(extra)} states {'more' if extra > 0 else 'fewer'}")
        fits, steps = [Fit(start).checked(self.target) for start in starts], self.run.pick(8, 15, 40)
        for power in (8, 32):
            fits = [advance(self.target, fit, power, steps, 1e-3, self.target.parametrise) for fit in fits]
            fits = sorted(fits, key=lambda fit: fit.best_error)[:1]
        if fits and isinstance(fits[0].best, Blocks):
            self.optima[extra] = fits[0].best

    def _grown(self, model: Blocks, rng: np.random.Generator) -> Blocks:
        """The model with faint poles at the error's peaks, up to the wanted orders."""
        error, places = self.target.check(model)
        for size in (1e-2, 1e-4, 1e-7):
            pairs = zip(model.parts, self.objective.wanted, strict=True)
            larger = Blocks.of(grown(part, order, rng.permutation(places[:6]), size, rng) for part, order in pairs)
            if self.target.glance(larger) < 1.5 * error:
                break
        return larger
