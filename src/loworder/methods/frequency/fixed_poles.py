"""The methods that take their poles from elsewhere and refit the rest: `hankel-refit` and `loewner`."""

from loworder.methods.balanced.hankel import optimal_hankel
from loworder.methods.frequency.guard import gain_notes
from loworder.methods.frequency.refit import refit
from loworder.methods.frequency.samples import check_enough
from loworder.methods.frequency.starts import loewner_start
from loworder.methods.frequency.transposed import Tall
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.statespace import StateSpace


def hankel_refit(problem: Problem, run: Run) -> Candidate:
    """The poles of the optimal Hankel-norm approximation, with the best numerator. Sootla 2012, Algorithm 2.

    Glover's model is among those compared, so his bound holds where nothing else is asked.
    """
    model, bound = optimal_hankel(problem.system, problem.singular_values, problem.order)
    if not problem.objective.weighting.plain or problem.pins or problem.constraints.passive:
        return _refitted(problem, run, model)
    run.offer(model, error := problem.error(model))
    candidate = _refitted(problem, run, model)
    if candidate.history[-1] < error:
        model, error = candidate.model, candidate.history[-1]
    return Candidate(model, history=(error,), a_priori_bound=bound)


def loewner(problem: Problem, run: Run) -> Candidate:
    """The poles of the Loewner model, mirrored where they are unstable, with the best numerator."""
    check_enough(problem.sampler.grid, problem.order)
    run.report("Factoring the Loewner matrix")
    return _refitted(problem, run, loewner_start(problem.sampler, problem.order))


def _refitted(problem: Problem, run: Run, model: StateSpace) -> Candidate:
    run.report("Refitting the numerator")
    tall = Tall.of(problem)
    model, error = refit(tall.problem, tall.turn(model))
    tall.offer(run, model, error)
    note = "This method keeps its poles under the passivity constraint; 'shmr-iterative' and 'auto' move them."
    notes = (note,) if problem.constraints.passive else gain_notes(problem, model)
    return Candidate(tall.turn(model), history=(error,), notes=notes)
