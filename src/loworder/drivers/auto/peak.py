"""`auto` for the worst-case error of a state-space model."""

import numpy as np

from loworder.drivers.auto.starts import classical_starts, energy_starts, fitted_starts
from loworder.errors import SolverError
from loworder.methods.frequency.certificate import certify
from loworder.methods.minimax.fit import ErrorTarget
from loworder.methods.minimax.moderated import moderated
from loworder.methods.minimax.race import LOW_POWERS, Entrant, Race
from loworder.methods.minimax.reseed import filled, without_weakest
from loworder.problem.pins import check_pins, keeps_pins
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.statespace import StateSpace

MOST_PARAMETERS = 4000  # beyond this one Gauss-Newton matrix takes minutes and gigabytes


def best_peak(problem: Problem, run: Run) -> Candidate:
    """Minimax descents from the classical models and the H2 optimum; never worse than any of them."""
    check_pins(problem.pins, problem.order)
    system, order = problem.system, problem.order
    objective = problem.objective  # its own bound is reported by the pipeline; here it only ends the search
    hankel = float(problem.singular_values[order:].max(initial=0))  # under a constraint no state need be dropped
    floor = hankel if objective.weighting.plain else objective.lower_bound(system, order)
    race = Race(moderated(ErrorTarget(problem.sampler, problem.pins), problem), run, floor)
    starts = classical_starts(problem)
    errors = {name: race.target.check(model)[0] for name, model in starts.items()}
    for name, model in starts.items():
        if keeps_pins(model, problem.pins):
            race.consider(model, errors[name])
    status, notes = "converged", tuple[str, ...]()
    if order * (1 + system.inputs + system.outputs) + system.D.size > MOST_PARAMETERS and race.best:
        status, notes = "stopped", ("With so many channels and states, the best classical model is not optimised.",)
    elif race.error > race.bound * (1 + 1e-5):
        ranked = sorted(errors, key=lambda name: np.inf if name == "start" else errors[name])
        _optimise(problem, race, [filled(problem, starts[name]) for name in ranked])
    if race.best is None:
        raise SolverError("No model of this order keeps both the static gain and D. Raise the order or drop one.")
    certified = race.bound if race.bound > floor else 0.0
    return Candidate(race.best, status, tuple(race.history), certified, truncation_error=errors["bt"], notes=notes)


def _optimise(problem: Problem, race: Race, classical: list[StateSpace]) -> None:
    """The likeliest starts and the caller's (the last), which often meet the bound;
    then the others; then moves of the winner's poles."""
    run, energy = race.run, energy_starts(problem, race.run)
    given = [] if problem.start is None else [classical.pop()]
    fitted = [filled(problem, model) for model in fitted_starts(problem, run)]
    first = (classical[0], *energy[:1], *fitted, *given)
    race.heat([Entrant(model) for model in first], "Descending from the best starts")
    others = [Entrant(model) for model in (*_certify(problem, race), *classical[1:], *energy[1:])]
    certified_at = race.error
    count = run.pick(0, 1, 9)
    others += [Entrant(model, LOW_POWERS) for model in (*classical[: 1 + count], *energy[:count], *fitted[:count])]
    if run.effort != "quick" or race.best is None:
        race.heat(others, "Descending from the other starts")
    rng = run.random()
    for _ in range(run.pick(0, 1, 4) if problem.order else 0):
        if race.best is not None and not race.certified:
            moved = [filled(problem, without_weakest(race.best, rng), rng) for _ in range(run.pick(0, 3, 6))]
            race.heat([Entrant(model, LOW_POWERS[1:]) for model in moved], "Moving the weakest poles")
    if race.error < 0.97 * certified_at:  # a search from a better model stalls less often
        _certify(problem, race)


def _certify(problem: Problem, race: Race) -> list[StateSpace]:
    """Raise the bound by the dual of a convex relaxation, whose poles are one more start."""
    if race.certified or race.run.effort == "quick":
        return []
    race.run.report("Proving a lower bound")
    bound, start = certify(problem, race.best, race.run.aside())
    race.bound = max(race.bound, bound)
    return [] if start is None else [filled(problem, start)]
