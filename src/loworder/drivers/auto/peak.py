"""`auto` for the worst-case error of a state-space model."""

import numpy as np

from loworder.drivers.auto.starts import check_pins, classical_starts, meets_pins
from loworder.errors import SolverError
from loworder.methods.h2.continuation import search
from loworder.methods.minimax.fit import ErrorTarget
from loworder.methods.minimax.race import LOW_POWERS, Entrant, Race
from loworder.methods.minimax.reseed import padded, without_weakest
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.statespace import StateSpace

MOST_PARAMETERS = 4000  # beyond this one Gauss-Newton matrix takes minutes and gigabytes


def best_peak(problem: Problem, run: Run) -> Candidate:
    """Minimax descents from the classical models and the H2 optimum; never worse than any of them."""
    check_pins(problem)
    system, order = problem.system, problem.order
    race = Race(ErrorTarget(problem.sampler, problem.pins), run, problem.objective.lower_bound(system, order))
    starts = classical_starts(problem)
    errors = {name: race.target.check(model)[0] for name, model in starts.items()}
    for name, model in starts.items():
        if meets_pins(problem, model):
            race.consider(model, errors[name])
    status, notes = "converged", tuple[str, ...]()
    if (order + system.inputs) * (order + system.outputs) - order * (order - 1) > MOST_PARAMETERS and race.best:
        status, notes = (
            "stopped",
            ("With so many channels and states, the best classical model is not optimised further.",),
        )
    elif not race.certified:
        _optimise(problem, race, [starts[name] for name in sorted(errors, key=errors.__getitem__)])
    if race.best is None:
        raise SolverError("No model of this order keeps both the static gain and D. Raise the order or drop one.")
    return Candidate(race.best, status, tuple(race.history), race.bound, truncation_error=errors["bt"], notes=notes)


def _optimise(problem: Problem, race: Race, classical: list[StateSpace]) -> None:
    """The best start alone, which often meets the bound; then the others; then moves of the winner's poles."""
    run, system, order = race.run, problem.system, problem.order

    def full(model: StateSpace, rng: np.random.Generator | None = None) -> StateSpace:
        if model.order == order:
            return model
        places, heights = problem.sampler.peaks(model, share=0.5)
        if rng is None:
            return padded(model, order, places, heights[0])
        return padded(model, order, rng.permutation(places[:4]), heights[0], 10 ** rng.uniform(-2, 0))

    def heat(entrants: list[Entrant], activity: str) -> None:
        if entrants and not race.certified:
            race.heat(entrants, lambda fraction: run.report(activity, fraction))

    optima = search(system, order, Run(run.pick("quick", "quick", "normal")))[: run.pick(1, 2, 4)] if order else []
    energy = [StateSpace(*scored.modal.arrays(), system.D) for scored in optima]
    first, *others = map(full, classical)
    entrants = [Entrant(model) for model in (first, *energy[:1])]
    heat(
        entrants + [Entrant(model, LOW_POWERS) for model in energy[:1] if run.effort == "quick"],
        "Descending from the best starts",
    )
    if run.effort == "quick" or not order:
        return
    entrants = [Entrant(model) for model in (*others, *energy[1:])]
    heat(
        entrants
        + [Entrant(model, LOW_POWERS) for model in (first, *others[: run.pick(0, 1, 9)], *energy[: run.pick(0, 1, 9)])],
        "Descending from the other starts",
    )
    rng = run.random()
    for _ in range(run.pick(0, 1, 4)):
        if race.best is not None and not race.certified:
            moved = [full(without_weakest(race.best, rng), rng) for _ in range(run.pick(0, 3, 6))]
            heat([Entrant(model, LOW_POWERS[1:]) for model in moved], "Moving the weakest poles")
