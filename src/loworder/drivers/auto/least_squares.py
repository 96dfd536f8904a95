"""`auto` for the weighted or banded H2 error of a state-space model or a function."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loworder.drivers.auto.sample_starts import sample_starts
from loworder.drivers.auto.starts import classical_starts, energy_starts, fitted_starts
from loworder.errors import SolverError
from loworder.methods.minimax.energy import EnergyTarget
from loworder.methods.minimax.fit import Fit, Target, advance
from loworder.methods.minimax.moderated import moderated
from loworder.methods.minimax.reseed import filled, without_weakest
from loworder.problem.objectives.weighted_h2 import WeightedH2Error
from loworder.problem.pins import check_pins, keeps_pins
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.statespace import StateSpace
from loworder.workers import map_tasks


def best_least_squares(problem: Problem, run: Run) -> Candidate:
    """Gauss-Newton descents from several starts, on a rule that follows the poles as they move."""
    objective = problem.objective
    assert isinstance(objective, WeightedH2Error)
    if objective.sees_feedthrough(problem.original) and not problem.constraints.keep_feedthrough:
        problem = replace(problem, constraints=replace(problem.constraints, keep_feedthrough=True))
    check_pins(problem.pins, problem.order)
    energy, starts = EnergyTarget(problem, objective, problem.pins), _starts(problem, run)
    target = moderated(energy, problem, squares=True)
    errors = {name: target.check(model)[0] for name, model in starts.items()}
    fits = [
        Fit(filled(problem, model), errors[name], model, errors[name] if keeps_pins(model, problem.pins) else np.inf)
        for name, model in starts.items()
    ]
    best, history, rng = min(fits, key=lambda fit: fit.best_error), [], run.random()
    for heat in range(run.pick(1, 2, 9) if problem.order else 1):
        if heat and best.best is not None:  # move the winner's weakest poles to where the error is
            fits = [Fit(filled(problem, without_weakest(best.best, rng), rng)) for _ in range(3)]
        for fit in _race(target, fits, best.best_error, run):
            best = min(best, fit, key=lambda fit: fit.best_error)
            if best.best is not None and best.best_error < np.inf:
                history.append(best.best_error)
                run.offer(energy.exact(best.best), best.best_error)
    if best.best is None or not history:
        raise SolverError("No model of this order keeps both the static gain and D. Raise the order or drop one.")
    return Candidate(energy.exact(best.best), history=tuple(history), truncation_error=errors.get("bt"))


def _race(target: Target, fits: list[Fit], rival: float, run: Run) -> Iterator[Fit]:
    """The best of each round, while ever fewer go on. It ends once the last one stalls or is far behind `rival`."""
    places, least = run.pick((4, 1), (8, 2, 1, 1, 1), (12, 6, 3, 2, 1, 1, 1, 1, 1, 1)), np.inf
    for done, count in enumerate(places):
        run.report("Fitting by least squares", done / len(places))
        fits = sorted(fits, key=lambda fit: fit.error)[:count]
        fits = map_tasks(_descend, (target, 20 if done else 8), fits)
        yield (leader := min(fits, key=lambda fit: fit.best_error))
        if (count == 1 and leader.best_error > least * (1 - 1e-4)) or (done and leader.best_error > 1.2 * rival):
            return
        least = leader.best_error


def _starts(problem: Problem, run: Run) -> dict[str, StateSpace]:
    if not isinstance(problem.original, StateSpace):
        return {f"fit {k}": model for k, model in enumerate(sample_starts(problem, run))}
    others = (*energy_starts(problem, run), *fitted_starts(problem, run))
    return classical_starts(problem) | {f"fit {k}": model for k, model in enumerate(others)}


def _descend(course: tuple[Target, int], fit: Fit) -> Fit:
    return advance(course[0], fit, 2.0, course[1], 1e-5)
