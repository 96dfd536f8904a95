"""`auto` for a controller or the blocks of a diagram."""

from dataclasses import replace

import numpy as np

from loworder.errors import SolverError
from loworder.methods.gap.starts import grown
from loworder.methods.minimax.fit import Fit, advance
from loworder.methods.minimax.race import LOW_POWERS, Entrant, Race
from loworder.methods.structured.confirm import confirmed
from loworder.methods.structured.stabilise import faded, faint, made_stabilising
from loworder.methods.structured.starts import ranked, reductions, weighted_fit, without_one_mode
from loworder.methods.structured.target import LoopTarget, gang_plant
from loworder.problem.objectives.working_loop import working_loop
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.feedback import Blocks

LARGE = 40  # states of the new closed loop: above this, the effort "normal" tries fewer starts
FRAGILE = 10  # times the full loop's gang of four: the wall of the last descents
CAUTIOUS = 4  # the same above the wanted order, where a robust loop survives the next reduction better
SUDDEN = 5  # a start that is this many times worse than the optimum above may have lost the way the loop works
FAITHFUL = 0.1  # of the full closed loop's norm: a smaller loss shows that the loop still works in the same way


@confirmed
def best_in_loop(problem: Problem, run: Run) -> Candidate:
    """Step down through the orders, and descend from the classical reductions of the full blocks and of the optima
    just above. A rough optimum a few states higher often reduces to a stabilising start where nothing else does.
    """
    objective, blocks = working_loop(problem)
    if objective.is_small_enough(blocks):
        return Candidate(blocks, history=(problem.error(blocks),))
    ladder = _Ladder(problem, run)
    if not (starts := ladder.descended() + ranked(ladder.target, _each_alone(problem, run), 1)):
        raise ladder.refusal()
    target = ladder.walled(min(starts, key=ladder.target.glance), FRAGILE, 1.5)
    race = Race(target, run, 0.0, target.parametrise)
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
    checked = [(start, error) for start in starts if (error := race.target.check(start)[0]) < np.inf]
    for start, error in checked:
        race.consider(start, error)
    race.heat([Entrant(start, powers) for powers in warm_ups for start, _ in checked], activity)


class _Ladder:
    """`optima[k]` is the best model found with k states more, in each block, than are wanted.

    A `robust` ladder minimises the gang of four instead of the goal, and serves only to find a stabilising start.
    """

    def __init__(self, problem: Problem, run: Run, robust: bool = False) -> None:
        self.problem, self.run, self.robust, self.target = problem, run, robust, LoopTarget.of(problem)
        self.objective, self.blocks = working_loop(problem)
        if robust:
            self.target = replace(
                self.target, plant=gang_plant(self.target.plant, *self.blocks.D.shape), reference=None
            )
        self.wide = run.pick(False, self.target.plant.order + sum(self.objective.wanted) <= LARGE, True)
        self.fragility = self.target.fragility(self.blocks)
        size = replace(self.target, reference=None).glance(self.blocks)
        self.faithful = size * (FAITHFUL + (self.target.reference is None))
        self.optima: dict[int, Blocks] = {}
        self.stabilised: set[int] = set()  # the rungs that the robust ladder reached

    def walled(self, start: Blocks, latitude: float, share: float) -> LoopTarget:
        """The target with a wall, which gives way where the start is already more fragile."""
        return replace(self.target, wall=max(latitude * self.fragility, share * self.target.fragility(start)))

    def descended(self) -> list[Blocks]:
        """The starts of the wanted orders, the user's first."""
        self._step_down()
        run, plant, orders = self.run, self.target.plant, self.objective.wanted
        starts = self._starts(0, run.pick(2, 4, 20) if self.wide else 2, repair=min(self.optima, default=1) <= 2)
        if self.robust:
            return starts
        given = [] if self.problem.start is None else [self._grown(self.problem.start, run.random())]
        given = ranked(self.target, given, 1) or made_stabilising(self.target, given, run.pick(10, 30, 80))
        fitted = weighted_fit(self.blocks, plant, orders) if self.wide or not starts else []
        return (
            given + starts + ranked(self.target, fitted, 1)
            or made_stabilising(self.target, reductions(self.blocks, plant, orders) + fitted, run.pick(10, 25, 60))
            or made_stabilising(self.target, [faint(self.blocks, orders)], run.pick(15, 40, 120))
            or self._robust_starts()
        )

    def _robust_starts(self) -> list[Blocks]:
        if self.run.effort == "quick":
            return []
        ladder = _Ladder(self.problem, self.run, robust=True)
        starts = ranked(self.target, ladder.descended(), 2)
        self.stabilised |= set(ladder.optima)
        return starts

    def refusal(self) -> SolverError:
        """It names an order only if asking for that one succeeds, since another order takes other steps."""
        lowest = min(self.stabilised | set(self.optima), default=np.inf)

        def works(extra: int) -> bool:
            higher = replace(self.objective, wanted=self.objective.raised(self.blocks, extra))
            problem = replace(self.problem, objective=higher, start=None)
            return higher.is_small_enough(self.blocks) or bool(
                extra >= lowest and _Ladder(problem, self.run).descended()
            )

        return self.objective.refusal(self.blocks, works)

    def _step_down(self) -> None:
        """For as long as a start is found. A step that fails, or that costs much, is halved."""
        extra, starts = self._top()
        if not (starts and extra):
            return
        error = self._rough(extra, starts)
        while extra > 1 and min(self.optima) <= extra + 1:  # one order may be skipped: it would split a pair of poles
            step = 1 + extra // 4
            while True:
                found = self._rough(extra - step, self._starts(extra - step, self.run.pick(1, 2, 3), step == 1))
                if step == 1 or found < 2 * error:
                    break
                step //= 2
            extra, error = extra - step, found if found < np.inf else error

    def _top(self) -> tuple[int, list[Blocks]]:
        """Where the ladder begins: at the lowest order at which a classical reduction is faithful, if that is not
        far above the lowest at which one stabilises. A loop that works in another way is a trap for the descent."""
        room = int(max(np.subtract(self.blocks.orders, self.objective.wanted)))
        extra = min(self.run.pick(0, 2, 4) * self.wide, room)
        while not (starts := self._starts(extra, 2, repair=extra == room)) and extra < room:
            extra = min(extra + 1 + extra // 3, room)
        for higher in range(extra, min(extra + self.run.pick(0, 8, 16), room) + 1, 2):
            found = starts if higher == extra else self._starts(higher, 2)
            if found and self.target.glance(found[0]) < self.faithful:
                return higher, found
        return extra, starts

    def from_below(self, best: Blocks) -> list[Blocks]:
        """Starts with one or two states put elsewhere: reduce the best model further, and add faint poles."""
        self.optima[0] = best
        for extra in (-1, -2):
            if self.objective.raised(self.blocks, extra) != self.objective.raised(self.blocks, extra + 1):
                self._rough(extra, self._starts(extra, 2))
        rng, below = self.run.random(), [model for extra, model in self.optima.items() if extra < 0]
        return [self._grown(model, rng) for model in below for _ in range(self.run.pick(0, 2, 6))]

    def _starts(self, extra: int, most: int, repair: bool = False) -> list[Blocks]:
        """The best stabilising reductions; with `repair`, one that is made to stabilise if there is none."""
        above = [self.optima[k] for k in sorted(self.optima) if k > extra][: self.run.pick(1, 2, 3)]
        orders, target = self.objective.raised(self.blocks, extra), self.target
        models = [model for each in (*above, self.blocks) for model in reductions(each, target.plant, orders)]
        models += [model for each in above for model in without_one_mode(each, orders)]
        found = ranked(target, models + ([self.optima[extra]] if extra in self.optima else []), most)
        reached = target.glance(found[0]) if found else np.inf
        if above and reached > max(SUDDEN * target.glance(above[0]), self.faithful) and self.run.effort != "quick":
            for each in above:
                found += faded(self.walled(each, FRAGILE, 1.5), each, orders, self.run.pick(0, 10, 25))
            found = ranked(target, found, most)
        return found if found or not repair else made_stabilising(target, models, self.run.pick(5, 10, 40))

    def _rough(self, extra: int, starts: list[Blocks]) -> float:
        """A short descent at low powers, which leaves the loop robust enough for the next reduction. Its error."""
        if not starts:
            return np.inf
        self.run.report(f"Descending with {abs(extra)} states {'more' if extra > 0 else 'fewer'}")
        target, steps = self.walled(starts[0], CAUTIOUS, 0.7), self.run.pick(8, 15, 40)
        fits = [fit for start in starts if (fit := Fit(start).checked(target)).error < np.inf]
        for power in (8, 32):
            fits = [advance(target, fit, power, steps, 1e-3, target.parametrise) for fit in fits]
            fits = sorted(fits, key=lambda fit: fit.best_error)[:1]
        self.optima[extra] = fits[0].best if fits and isinstance(fits[0].best, Blocks) else starts[0]
        return self.target.glance(self.optima[extra])

    def _grown(self, model: Blocks, rng: np.random.Generator) -> Blocks:
        """The model with faint poles at the error's peaks, up to the wanted orders."""
        error, places = self.target.check(model)
        for size in (1e-2, 1e-4, 1e-7):
            pairs = zip(model.parts, self.objective.wanted, strict=True)
            larger = Blocks.of(grown(part, order, rng.permutation(places[:6]), size, rng) for part, order in pairs)
            if self.target.glance(larger) < 1.5 * error:
                break
        return larger
