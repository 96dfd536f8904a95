"""Replace a large sparse model by a dense surrogate."""

from dataclasses import replace

from loworder.drivers.stages.stage import Stage
from loworder.problem.objectives.large import LargeError
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.algebra import check_dense_size
from loworder.systems.statespace import StateSpace
from loworder.transforms.descriptor import has_few_dynamic_states


def dense_surrogate(problem: Problem, run: Run) -> Stage | None:
    """What a method proves for the surrogate is not proved for the model, so its bounds are replaced or dropped."""
    objective = problem.objective
    if not isinstance(objective, LargeError):
        if isinstance(problem.original, StateSpace) and not has_few_dynamic_states(problem.original):
            check_dense_size(problem.original.order)
        return None
    if (found := objective.for_order(problem.system, problem.order, run.report)) is None:
        note = "The model has too many resonances for a small surrogate, so it took the dense path."
        return Stage(replace(problem, objective=objective.inner), lambda candidate: candidate, (note,))

    def restore(candidate: Candidate) -> Candidate:
        basis = candidate.basis and found.lift(*candidate.basis)
        return replace(
            candidate, basis=basis, lower_bound=objective.best_floor(found, problem.order), a_priori_bound=None
        )

    system = found.with_static_gain if problem.constraints.keep_dc else found.system
    return Stage(replace(problem, original=system, objective=objective.inner), restore, (found.note,))
