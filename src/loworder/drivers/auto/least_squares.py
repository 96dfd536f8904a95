"""`auto` for the weighted or banded H2 error of a state-space model or a function."""

from dataclasses import replace

import numpy as np

from loworder.drivers.auto.sample_starts import sample_starts
from loworder.drivers.auto.starts import classical_starts, energy_starts
from loworder.errors import SolverError
from loworder.methods.minimax.energy import EnergyTarget
from loworder.methods.minimax.fit import Fit, advance
from loworder.methods.minimax.reseed import filled
from loworder.problem.objectives.weighted_h2 import WeightedH2Error
from loworder.problem.pins import check_pins, keeps_pins
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.statespace import StateSpace
from loworder.workers import map_tasks


def best_least_squares(problem: Problem, run: Run) -> Candidate:
    """Gauss-Newton descents from several starts, on a rule that follows the poles as they move."""
    objective, pins = problem.objective, problem.pins
    assert isinstance(objective, WeightedH2Error)
    if objective.sees_feedthrough(problem.original) and not problem.constraints.keep_feedthrough:
        problem = replace(problem, constraints=replace(problem.constraints, keep_feedthrough=True))
        pins = problem.pins
    check_pins(problem.pins, problem.order)
    target, starts = EnergyTarget(problem, objective, pins), _starts(problem, run)
    errors = {name: target.check(model)[0] for name, model in starts.items()}
    fits = [
        Fit(filled(problem, model), errors[name], model, errors[name] if keeps_pins(model, problem.pins) else np.inf)
        for name, model in starts.items()
    ]
    places, history = run.pick((2, 1), (5, 2, 1, 1, 1), (12, 6, 3, 2, 1, 1, 1, 1, 1, 1)), []
    best = min(fits, key=lambda fit: fit.best_error)
    for done, count in enumerate(places):
        run.report("Fitting by least squares", done / len(places))
        before, fits = best.best_error, sorted(fits, key=lambda fit: fit.error)[:count]
        fits = map_tasks(_descend, (target, 8 if not done else 20), fits)
        best = min(best, *fits, key=lambda fit: fit.best_error)
        if best.best is not None and best.best_error < np.inf:
            history.append(best.best_error)
            run.offer(target.exact(best.best), best.best_error)
        if count == 1 and best.best_error > before * (1 - 1e-4):
            break
    if best.best is None or not history:
        raise SolverError("No model of this order keeps both the static gain and D. Raise the order or drop one.")
    return Candidate(target.exact(best.best), history=tuple(history), truncation_error=errors.get("bt"))


def _starts(problem: Problem, run: Run) -> dict[str, StateSpace]:
    if not isinstance(problem.original, StateSpace):
        return {f"fit {k}": model for k, model in enumerate(sample_starts(problem, run))}
    return classical_starts(problem) | {f"h2 {k}": model for k, model in enumerate(energy_starts(problem, run))}


def _descend(course: tuple[EnergyTarget, int], fit: Fit) -> Fit:
    return advance(course[0], fit, 2.0, course[1], 1e-5)
