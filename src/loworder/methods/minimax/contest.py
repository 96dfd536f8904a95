"""A race of descents under limits on the gain, within a budget of arithmetic."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from loworder.methods.frequency.enforce import blended, enforced
from loworder.methods.minimax.fractions import CommonPoles, RankOneTerms
from loworder.methods.minimax.limited import LimitedTarget, Trial
from loworder.problem.pins import meets_pins
from loworder.problem.run import Run
from loworder.problem.sampler import Samples
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import is_stable
from loworder.workers import map_tasks

STEPS = 12  # of one descent; then the grid is drawn anew around the poles


class _Leg(NamedTuple):
    trial: Trial
    power: float


def _run_leg(target: LimitedTarget, leg: _Leg) -> Trial:
    after = target.stride(leg.trial, leg.power, STEPS)
    return target.stride(after, leg.power, STEPS // 4) if after.x is leg.trial.x else after


@dataclass(eq=False)
class Contest:
    """The best model that meets every constraint, over any number of heats."""

    target: LimitedTarget
    run: Run
    samples: Samples
    bound: float  # a proved floor; the contest ends once it is nearly met
    budget: float  # in the units of `cost`
    best: StateSpace | None = None
    score: float = np.inf
    leader: Trial | None = None
    history: list[float] = field(default_factory=list)

    @property
    def finished(self) -> bool:
        return self.score <= max(self.bound * (1 + self.run.pick(0.02, 0.004, 0.0005)), self.target.negligible)

    def cost(self, trial: Trial, power: float = 4) -> float:
        """The operations of one descent, in units of 1e10. It is a formula, so that a run can be repeated exactly."""
        count, (p, m) = len(trial.x), self.samples.G.shape[1:]
        rows = min(len(self.target.sampler.grid.omega), np.inf if self.target.squares else 500) + 150
        rows *= p * m * (1.7 if self.target.passive or self.target.squares else 1)
        share = 1 if power < 64 or self.target.squares else 0.4 if power < 256 else 0.25  # of the rows that count
        return float(STEPS * (2e7 + rows * (share * (0.5 * count**2 + 200 * count) + 2e4)) / 1e10)

    def consider(self, model: StateSpace | None) -> None:
        """Take note of a model that is passive and reciprocal if that is asked."""
        if model is None or not is_stable(model) or not meets_pins(model, self.target.pins):
            return
        error = self.target.measure(model)[0]
        if (score := error * self.target.overshoot(model, error)[0]) < self.score:
            self.best, self.score = model, score
            self.history.append(error)
            self.run.offer(model, error)

    def mend(self, trial: Trial, thoroughly: bool = True) -> None:
        """Consider the passive models nearest to a trial."""
        target, form = self.target, trial.form
        if trial.score == np.inf or trial.error >= 1.02 * self.score:
            return
        if not target.passive:
            self.consider(trial.model)
            return
        self.consider(blended(trial.model, target.passive, target.pins))
        if not thoroughly or self.score <= 1.003 * trial.error:
            return
        if isinstance(form, CommonPoles):
            self.consider(enforced(form.fit(trial.x), target.passive, self.samples, target.pins, form.symmetric))
        elif not (isinstance(form, RankOneTerms) and form.symmetric):
            self.consider(enforced(trial.model, target.passive, self.samples, target.pins))

    def heat(self, trials: list[Trial], activity: str, first_power: float = 4) -> None:
        """Race the trials up the powers. Those that the budget cannot carry stay behind."""
        rounds = self.run.pick(  # (power, how many take part)
            ((4, 3), (16, 2), (64, 1), (256, 1)),
            ((4, 8), (16, 4), (64, 3), (256, 2), (1024, 1), (4096, 1)),
            ((4, 16), (16, 10), (64, 6), (256, 3), (1024, 2), (4096, 1), (16384, 1)),
        )
        for done, (power, places) in enumerate(rounds):
            if power < first_power:
                continue
            self.run.report(activity, done / len(rounds))
            trials = self._affordable(trials, places, len(rounds) - done, 1 + 12 / power**0.75 if done else 10)
            if self.finished or not trials:
                return
            trials = self._advance(trials, power)
            for again in range(self.run.pick(4, 15, 40)):  # a descent that still moves is not ready for the next power
                leader = trials[0]
                if self.budget < (len(rounds) - done) * self.cost(leader, 4 * power) or self.finished:
                    break
                trials = sorted([*self._advance([leader], power), *trials[1:]], key=lambda trial: trial.score)
                gains = trials[0].score < leader.score * (1 - min(0.05, 0.5 / power**0.75))
                if not gains and trials[0].score < trials[0].error * (1 + 2 / power):
                    break
                if again >= self.run.pick(1, 2, 7) and trials[0].error > 0.95 * leader.error:
                    break
            self.mend(trials[0], thoroughly=power == rounds[-1][0])
            if self.leader is None or trials[0].score < self.leader.score:
                self.leader = trials[0]
            if done and trials[0].error > self.score * (1 + 6 / power**0.75) and trials[0].score > self.leader.score:
                return

    def _affordable(self, trials: list[Trial], places: int, rounds: int, slack: float) -> list[Trial]:
        """The best few; of two that have met in one minimum, one is enough."""
        chosen, spare = list[Trial](), self.budget
        for trial in sorted((trial for trial in trials if trial.score < np.inf), key=lambda trial: trial.score):
            if chosen and trial.score > 2 * chosen[0].score and 30 * self.cost(trial) > spare:
                continue
            needed = self.cost(trial) * (min(rounds, 2) if chosen else rounds)
            if not chosen or (
                chosen[-1].score * (1 + 1e-4) < trial.score <= chosen[0].score * slack and needed <= spare
            ):
                chosen.append(trial)
                spare -= needed
        return chosen[:places]

    def _advance(self, trials: list[Trial], power: float) -> list[Trial]:
        self.budget -= sum(self.cost(trial, power) for trial in trials)
        return sorted(map_tasks(_run_leg, self.target, [_Leg(trial, power) for trial in trials]), key=lambda t: t.score)
