"""A race of minimax descents: all start, and after each power the poorer ones drop out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from loworder.methods.minimax.fit import Fit, Parametrise, Target, advance
from loworder.methods.minimax.sections import Sections
from loworder.problem.run import Run
from loworder.systems.statespace import StateSpace
from loworder.workers import map_tasks

LOW_POWERS = (3.0, 8.0)  # these leave the plateau at twice the bound, but give up narrow peaks


class Entrant(NamedTuple):
    """A start, and the powers that it passes before the race."""

    model: StateSpace
    warm_up: tuple[float, ...] = ()


class _Leg(NamedTuple):
    fit: Fit
    powers: tuple[float, ...]
    steps: int


def _run_leg(course: tuple[Target, Parametrise], leg: _Leg) -> Fit:
    fit = leg.fit
    for power in leg.powers:
        fit = advance(course[0], fit, power, leg.steps, min(5e-4, 0.1 / power), course[1])
    return fit


@dataclass(eq=False)
class Race:
    """The best checked model over any number of heats. Rounds are fixed, so workers do not change the result."""

    target: Target
    run: Run
    bound: float = 0.0  # a proved floor; the race ends once it is nearly met
    parametrise: Parametrise = Sections.of
    best: StateSpace | None = None
    error: float = np.inf
    history: list[float] = field(default_factory=list)
    raced: bool = False

    @property
    def certified(self) -> bool:
        """Whether so little is left to gain that no other start is worth a heat."""
        return self.error <= self.bound * (1 + self.run.pick(0.002, 0.005, 0.0005))

    @property
    def _exhausted(self) -> bool:
        return self.error <= self.bound * (1 + self.run.pick(1e-3, 3e-4, 3e-5))

    def consider(self, model: StateSpace | None, error: float) -> None:
        """Take note of a model that meets the constraints."""
        if model is not None and error < self.error:
            self.best, self.error = model, error
            self.history.append(error)
            self.run.offer(model, error)

    def heat(self, entrants: Sequence[Entrant], activity: str = "Descending") -> None:
        """Race the entrants up the powers, unless the bound is met."""
        steps = self.run.pick(10, 20, 50)
        rounds = self.run.pick(  # (power, how many go on)
            ((32, 2), (128, 1), (512, 1), (4096, 1)),
            ((32, 4), (128, 2), (512, 2), (2048, 1), (8192, 1)),
            ((32, 12), (128, 6), (512, 4), (2048, 2), (8192, 1), (32768, 1)),
        )
        legs = [_Leg(Fit(entrant.model), entrant.warm_up, steps) for entrant in entrants]
        if self.certified and self.raced:
            return
        self.raced = True
        for done, (power, places) in enumerate(rounds):
            if not legs or self._exhausted:
                return
            self.run.report(activity, done / len(rounds))
            fits = self._advance([leg._replace(powers=(*leg.powers, power)) for leg in legs])
            legs = [_Leg(fit, (), steps) for fit in _leaders(fits, places, 1 + 8 / power**0.75)]
        for _ in range(self.run.pick(1, 4, 20) if legs else 0):  # while new peaks or more steps still gain
            before = legs[0].fit
            if before.settled or self._exhausted:
                return
            after = self._advance([_Leg(before, (rounds[-1][0] / 4,), 2 * steps)])[0]
            if not after.error < before.error * (1 - self.run.pick(1e-2, 1e-3, 5e-5)):
                return
            legs = [_Leg(after, (), steps)]

    def _advance(self, legs: list[_Leg]) -> list[Fit]:
        fits = map_tasks(_run_leg, (self.target, self.parametrise), legs)
        for fit in fits:
            self.consider(fit.best, fit.best_error)
        return fits


def _leaders(fits: list[Fit], places: int, slack: float) -> list[Fit]:
    """The best few within `slack` of the first; of two that have met in one minimum, one is enough."""
    leaders: list[Fit] = []
    for fit in sorted((fit for fit in fits if fit.error < np.inf), key=lambda fit: fit.error):
        if not leaders or leaders[-1].error * (1 + 1e-4) < fit.error <= leaders[0].error * slack:
            leaders.append(fit)
    return leaders[:places]
