"""`auto` for the H2 error."""

from dataclasses import replace

import numpy as np

from loworder.errors import InputError, SolverError
from loworder.methods.balanced.residualise import stable_residualisation
from loworder.methods.h2.continuation import search
from loworder.methods.h2.descent import h2_descent
from loworder.methods.h2.gauss_newton import finish
from loworder.methods.h2.interpolation import interpolate
from loworder.methods.h2.modal import Modal, h2_target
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
        return replace(_with_static_gain(problem, run), truncation_error=baseline)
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


def _with_static_gain(problem: Problem, run: Run) -> Candidate:
    """Constrained descents from the free optima and from singular perturbation."""
    system, order, gain = problem.system, problem.order, problem.pins[0].value
    if order < (rank := int(np.linalg.matrix_rank(gain, 1e-12))):
        raise InputError(
            f"The static gain less D has rank {rank} and needs as many states. Raise the order or drop keep_dc."
        )
    if not order:
        return Candidate(stable_truncation(system, 0))
    starts = [scored.modal for scored in search(system, order, run.aside())[: run.pick(1, 3, 8)]]
    starts += [
        Modal.of(model) for model in (stable_residualisation(system, order), problem.start) if model and model.order
    ]
    ends = [finish(h2_target(system), start, run.pick(20, 100, 400), 1e-6, gain) for start in starts]
    models = [end.modal.model() for end in ends if end.cost < np.inf]
    if not models:
        raise SolverError("No model of this order with the static gain was found. Raise the order or drop keep_dc.")
    errors = [problem.error(model) for model in models]
    return Candidate(models[int(np.argmin(errors))], history=tuple(np.minimum.accumulate(errors)))
