"""Replace a large sparse model by a dense surrogate."""

from dataclasses import replace

import numpy as np

from loworder.drivers.stages.stage import Stage
from loworder.problem.objective import Additive
from loworder.problem.objectives.large import LargeError
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.problem.surrogate.select import Surrogate, for_order
from loworder.systems.algebra import check_dense_size
from loworder.systems.statespace import StateSpace
from loworder.transforms.descriptor import has_few_dynamic_states
from loworder.transforms.large import core_of


def dense_surrogate(problem: Problem, run: Run) -> Stage | None:
    """What a method proves for the surrogate is not proved for the model, so its bounds are replaced or dropped."""
    objective = problem.objective
    if not isinstance(objective, LargeError):
        if isinstance(problem.original, StateSpace) and not has_few_dynamic_states(problem.original):
            check_dense_size(problem.original.order)
        return None
    polynomial = core_of(problem.system).polynomial
    # Only for a plain additive error is the least error known closely beforehand.
    fine = 1e-3 if isinstance(objective.inner, Additive) and objective.weighting.plain else 1e-5
    wanted = for_order(problem.order - (polynomial.order if polynomial else 0), fine)
    if (found := objective.surrogate(problem.system, wanted, run.report)) is None:
        note = "The model has too many resonances for a small surrogate, so it took the dense path."
        return Stage(replace(problem, objective=objective.inner), lambda candidate: candidate, (note,))

    def restore(candidate: Candidate) -> Candidate:
        basis = candidate.basis and found.lift(*candidate.basis)
        return replace(candidate, basis=basis, lower_bound=objective.floor(found, problem.order), a_priori_bound=None)

    system = found.joined(_with_exact_static_gain(found)) if problem.constraints.keep_dc else found.system
    note = (
        f"The {problem.system.order} states were first projected to a surrogate of {system.order}, with "
        f"{len(found.round.adi.shifts)} shifts; its own relative error is about "
        f"{found.error / (found.round.size or 1):.0e}."
    )
    return Stage(replace(problem, original=system, objective=objective.inner), restore, (note,))


def _with_exact_static_gain(found: Surrogate) -> StateSpace:
    """The stable part, after the least change of C that gives it the model's static gain."""
    stable, zero = found.stable, np.zeros(1)
    if found.growth.off_the_poles(zero, found.round).any():  # the static gain is infinite
        return stable
    X = np.linalg.solve(np.eye(stable.order) * bool(stable.dt) - stable.A, stable.B)
    exact = found.growth.sample(zero)[0].real + found.growth.core.D
    missed = np.nan_to_num(exact - stable.C @ X - stable.D, posinf=0)
    return replace(stable, C=stable.C + missed @ np.linalg.pinv(X, rcond=1e-10))
