"""`auto` for the H2 error."""

from dataclasses import replace

from loworder.methods.h2.continuation import search
from loworder.methods.h2.descent import h2_descent
from loworder.methods.h2.interpolation import interpolate
from loworder.methods.h2.modal import h2_target
from loworder.methods.h2.pair_race import PairRace
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.transforms.balance import stable_truncation

RANKABLE = 1e-12  # of the squared norm: below it the closed sum for the error has too few digits


def best_h2(problem: Problem, run: Run) -> Candidate:
    """Continuation across orders, a Gauss-Newton finish, and an exact measure of the finalists."""
    system, order = problem.system, problem.order
    truncated = problem.truncation or stable_truncation(system, order)
    baseline = problem.error(truncated)
    if problem.constraints.keep_dc:
        race = PairRace(problem, run)
        race.open(run.pick(1, 3, 8))
        return replace(race.finish(), truncation_error=baseline)
    run.offer(truncated, baseline)
    if not order:
        return Candidate(truncated, history=(baseline,), truncation_error=baseline)
    best = search(system, order, run, problem.start)[0]
    finalists = [best.modal.model(), *filter(None, [problem.start])]
    if best.cost < RANKABLE * h2_target(system).energy:
        finalists += [interpolate(replace(problem, start=start), run.aside()).model for start in (None, finalists[0])]
        if run.effort != "quick":  # this descent has no cancellation, so it still sees such errors
            finalists.append(h2_descent(replace(problem, start=min(finalists, key=problem.error)), Run("quick")).model)
    measured = [(problem.error(model), model) for model in finalists]
    error, model = min([*measured, (baseline, truncated)], key=lambda pair: pair[0])
    return Candidate(model, history=(baseline, error), truncation_error=baseline)
