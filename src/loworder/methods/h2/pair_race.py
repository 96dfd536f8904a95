"""A race of descents on input-normal pairs, for the H2, L2 or L2-Linf error, with or without `keep_dc`."""

from dataclasses import replace
from itertools import islice

import numpy as np

from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.methods.balanced.residualise import stable_residualisation
from loworder.methods.h2.continuation import search
from loworder.methods.h2.descent import descent, full_start
from loworder.methods.h2.lossless import Pair, PairError
from loworder.methods.h2.modal import h2_target
from loworder.methods.h2.static_gain import StaticGain
from loworder.problem.objectives.h2 import ImpulseNorm
from loworder.problem.objectives.output_peak import L2LinfError
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, stable_truncation
from loworder.transforms.schur_form import is_stable

# The largest eigenvalue is often multiple at the optimum, so it is smoothed by ever higher powers.
# The penalty on a missed static gain rises with them, and for the H2 error that is all they do.
POWERS = (4.0, 32.0, 512.0, np.inf)


class PairRace:
    """The descents so far, on the `system` that the objective has oriented."""

    def __init__(self, problem: Problem, run: Run) -> None:
        assert isinstance(problem.objective, ImpulseNorm)
        self.problem, self.objective, self.run = problem, problem.objective, run
        self.system = self.objective.oriented(problem.system)
        self.gain = StaticGain.of(problem, self.system) if problem.constraints.keep_dc else None
        self.best: StateSpace | None = None
        self.status, self.history, self.entries = "converged", list[float](), list[tuple[float, Pair]]()

    def open(self, most: int) -> None:
        """Enter the `most` best H2 optima, the classical models and the caller's start."""
        problem, system, order = self.problem, self.system, self.problem.order
        models = problem.truncation or stable_truncation(problem.system, order), problem.start
        given = [full_start(system, order, self.objective.oriented(model)) for model in models if model]
        if self.gain:
            given.append(replace(stable_residualisation(balance(system).system, order), D=system.D))
        for model in given:
            self._consider(model)
        if order:
            optima = [scored.modal.model() for scored in search(system, order, self.run.aside())[:most]]
            for model in (*optima, *given):
                self.enter(model)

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

    def finish(self) -> Candidate:
        """Take the best distinct entries through all powers, and return the best model of all."""
        ranked = sorted(self.entries, key=lambda entry: entry[0])
        distinct = [a for a, b in zip(ranked, [None, *ranked], strict=False) if b is None or a[0] > 1.002 * b[0]]
        finalists = [pair for cost, pair in distinct if cost < 1.25 * ranked[0][0]][: self.run.pick(1, 2, 5)]
        for done, pair in enumerate(finalists):
            self.run.report("Finishing the best descents", done / len(finalists))
            for power in POWERS:
                pair, settled = self._descend(pair, power, self.run.pick(60, 300, 2000), max(1e-4 / power, 1e-8))
            self.status = self.status if settled else "stopped"
        if self.best is None:
            raise SolverError("No model of this order with the static gain was found. Raise the order or drop keep_dc.")
        return Candidate(self.best, self.status, tuple(self.history))

    def _error(self, pair: Pair, power: float) -> PairError:
        slack = self.gain.slack(pair, power**-2) if self.gain else None
        return PairError(h2_target(self.system), power if isinstance(self.objective, L2LinfError) else 1.0, slack)

    def _descend(self, pair: Pair, power: float, steps: int, rtol: float) -> tuple[Pair, bool]:
        error = self._error(pair, power)
        path = [pair, *(step for step, _ in islice(descent(error, pair, rtol), steps))]
        self._consider(error.model(path[-1]))
        return path[-1], len(path) <= steps

    def _consider(self, found: StateSpace) -> None:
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
