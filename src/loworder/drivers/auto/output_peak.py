"""`auto` for the L2 and L2-Linf errors."""

from dataclasses import replace
from itertools import islice

import numpy as np

from loworder.analysis.bounds.output_peak import worst_outputs
from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.linalg.symmetric import psd_factor
from loworder.methods.balanced.residualise import stable_residualisation
from loworder.methods.h2.continuation import search
from loworder.methods.h2.descent import descent, full_start
from loworder.methods.h2.lossless import Pair, PairError
from loworder.methods.h2.modal import h2_target
from loworder.methods.h2.static_gain import StaticGain
from loworder.problem.objectives.output_peak import L2LinfError
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, minimal_stable, stable_truncation
from loworder.transforms.schur_form import is_stable

POWERS = (4.0, 32.0, 512.0, np.inf)  # the largest eigenvalue is often multiple at the optimum, so it is smoothed


def best_output_peak(problem: Problem, run: Run) -> Candidate:
    """Descents of the largest eigenvalue of the error's Gramian, from H2 optima under several output weights."""
    assert isinstance(problem.objective, L2LinfError)
    turn, order = problem.objective.oriented, problem.order
    truncated = problem.truncation or stable_truncation(problem.system, order)
    race = _Race(problem, problem.objective, run)
    system = race.system
    given = [full_start(system, order, turn(model)) for model in (truncated, problem.start) if model]
    if problem.constraints.keep_dc:
        given.append(replace(stable_residualisation(balance(system).system, order), D=system.D))
    for model in given:
        race.consider(model)
    if order:
        starts = [scored.modal.model() for scored in search(system, order, run.aside())[: run.pick(1, 2, 5)]]
        for model in (*starts, *given):
            race.enter(model)
        # Which modes deserve states depends on which outputs are worst, and no descent can exchange modes.
        W = (F := worst_outputs(system, order)).T @ F
        for _ in range(run.pick(0, 2, 5) if system.outputs > 1 else 0):
            F = psd_factor(W + 0.02 * np.eye(len(W)) / len(W)).T
            weighted = minimal_stable(balance(replace(system, C=F @ system.C)).system)
            best = search(weighted, min(order, weighted.order), Run("quick", run.seed))[0]
            W = (W + race.enter(best.modal.model())) / 2
        race.finish()
    if race.best is None:
        raise SolverError("No model of this order with the static gain was found. Raise the order or drop keep_dc.")
    return Candidate(race.best, race.status, tuple(race.history), truncation_error=problem.error(truncated))


class _Race:
    """The descents so far, on the model for which the norm is L2-Linf."""

    def __init__(self, problem: Problem, objective: L2LinfError, run: Run) -> None:
        self.problem, self.objective, self.run = problem, objective, run
        self.system = objective.oriented(problem.system)
        self.gain = StaticGain.of(problem, self.system) if problem.constraints.keep_dc else None
        self.best: StateSpace | None = None
        self.status, self.history, self.entries = "converged", list[float](), list[tuple[float, Pair]]()

    def enter(self, start: StateSpace) -> Array:
        """A short descent at the first power. Returns the weight of the outputs at its end."""
        self.run.report("Descending from several starts")
        if not is_stable(start):
            return np.eye(self.system.outputs) / self.system.outputs
        pair = PairError(h2_target(self.system)).pair(start, self.problem.order)
        pair = self._descend(pair, POWERS[0], self.run.pick(20, 60, 200), 1e-4)[0]
        value = self._error(pair, POWERS[0])(pair)
        self.entries.append((value.cost, pair))
        return value.W / value.W.trace()

    def finish(self) -> None:
        """Take the best distinct entries through all powers."""
        ranked = sorted(self.entries, key=lambda entry: entry[0])
        distinct = [a for a, b in zip(ranked, [None, *ranked], strict=False) if b is None or a[0] > 1.002 * b[0]]
        finalists = [pair for cost, pair in distinct if cost < 1.25 * ranked[0][0]][: self.run.pick(1, 2, 5)]
        for done, pair in enumerate(finalists):
            self.run.report("Finishing the best descents", done / len(finalists))
            for power in POWERS:
                pair, settled = self._descend(pair, power, self.run.pick(60, 300, 2000), max(1e-4 / power, 1e-8))
            self.status = self.status if settled else "stopped"

    def _error(self, pair: Pair, power: float) -> PairError:
        return PairError(h2_target(self.system), power, self.gain.slack(pair, power**-2) if self.gain else None)

    def _descend(self, pair: Pair, power: float, steps: int, rtol: float) -> tuple[Pair, bool]:
        error = self._error(pair, power)
        path = [pair, *(step for step, _ in islice(descent(error, pair, rtol), steps))]
        self.consider(error.model(path[-1]))
        return path[-1], len(path) <= steps

    def consider(self, found: StateSpace) -> None:
        """Measure a strictly proper model, after the least repair of its static gain."""
        if not is_stable(found) or (model := self.gain.imposed(found) if self.gain else found) is None:
            return
        answer, frame = self.objective.oriented(model), self.problem.frame
        if answer.D.any():  # only the user's discrete time can weigh it
            error = self.objective.between(*map(frame.back, (self.problem.system, answer))) / self.objective.unit(frame)
        else:
            error = self.problem.error(answer)
        if error < min(self.history, default=np.inf):
            self.best = answer
            self.history.append(error)
            self.run.offer(answer, error)
