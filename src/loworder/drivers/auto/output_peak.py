"""`auto` for the L2 and L2-Linf errors."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from loworder.analysis.bounds.output_peak import worst_outputs
from loworder.arrays import Array
from loworder.errors import InputError, SolverError
from loworder.linalg.symmetric import psd_factor
from loworder.methods.balanced.residualise import stable_residualisation
from loworder.methods.h2.continuation import search
from loworder.methods.h2.descent import descent, full_start
from loworder.methods.h2.lossless import Pair, PairError
from loworder.methods.h2.modal import h2_target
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
    race = _Race(problem, problem.objective, run, problem.error(truncated))
    system = race.system
    given = [full_start(system, order, turn(model)) for model in (truncated, problem.start) if model]
    if problem.constraints.keep_dc:
        race.check_rank()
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
    return Candidate(race.best, race.status, tuple(race.history), truncation_error=race.baseline)


@dataclass(eq=False)
class _Race:
    """The descents so far, on the model for which the norm is L2-Linf."""

    problem: Problem
    objective: L2LinfError
    run: Run
    baseline: float

    def __post_init__(self) -> None:
        self.system, rules, frame = (
            self.objective.oriented(self.problem.system),
            self.problem.constraints,
            self.problem.frame,
        )
        self.best: StateSpace | None = None
        self.status, self.history, self.entries = "converged", list[float](), list[tuple[float, Pair]]()
        # In discrete time D may take up a miss of the static gain, at a finite cost. Otherwise a miss is penalised.
        self.free_D = bool(rules.keep_dc and frame.dt and not rules.keep_feedthrough)
        self.slack = (2 * frame.frequency) ** 0.5 if self.free_D else 0.0 if rules.keep_dc else None
        self.gain = PairError(h2_target(self.system)).static_gain

    def check_rank(self) -> None:
        if not self.free_D and self.problem.order < (rank := int(np.linalg.matrix_rank(self.gain, 1e-12))):
            raise InputError(
                f"The static gain less D has rank {rank} and needs as many states. Raise the order or drop keep_dc."
            )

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
        slack = self.slack
        if slack == 0:  # with fewer states than inputs the miss cannot be removed by Cr alone
            reach = float(np.linalg.norm(np.linalg.solve(pair.A, pair.B), 2))
            slack = reach * (1e-12 if len(pair.A) >= self.system.inputs else max(power**-2, 1e-6) / 4)
        return PairError(h2_target(self.system), power, slack)

    def _descend(self, pair: Pair, power: float, steps: int, rtol: float) -> tuple[Pair, bool]:
        error = self._error(pair, power)
        path = [pair, *(step for step, _ in islice(descent(error, pair, rtol), steps))]
        self.consider(error.model(path[-1]))
        return path[-1], len(path) <= steps

    def consider(self, found: StateSpace) -> None:
        """Measure a strictly proper model, after the least repair of its static gain."""
        if not is_stable(found) or (model := found if self.slack is None else self._with_static_gain(found)) is None:
            return
        answer, frame = self.objective.oriented(model), self.problem.frame
        if self.free_D:  # only the user's time domain can weigh D
            error = self.objective.between(frame.back(self.problem.system), frame.back(answer)) / self.objective.unit(
                frame
            )
        else:
            error = self.problem.error(answer)
        if error < min(self.history, default=np.inf):
            self.best = answer
            self.history.append(error)
            self.run.offer(answer, error)

    def _with_static_gain(self, model: StateSpace) -> StateSpace | None:
        for _ in range(1 if self.free_D else 20):
            M = -np.linalg.solve(model.A, model.B)
            miss = self.gain - model.C @ M
            if self.free_D:
                return replace(model, D=miss / 2**0.5)
            if np.abs(miss).max() <= 1e-13 * max(np.abs(self.gain).max(), (np.abs(model.C) @ np.abs(M)).max(), 1e-2):
                return model
            model = replace(model, C=model.C + miss @ np.linalg.pinv(M))
            step = np.linalg.lstsq(model.C, self.gain - model.C @ M)[0]
            model = replace(model, B=model.B - model.A @ step)
        return None
