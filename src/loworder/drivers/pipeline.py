"""The one pipeline: prepare, run the method, restore, measure."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from loworder.drivers.stages.balanced import balanced
from loworder.drivers.stages.constant_weights import constant_weights
from loworder.drivers.stages.dense import dense_surrogate
from loworder.drivers.stages.normalised import normalised
from loworder.drivers.stages.screened import screened
from loworder.drivers.stages.stable_part import stable_part
from loworder.drivers.stages.stage import Stage
from loworder.drivers.verify import verify
from loworder.errors import InputError, Interrupted, LoworderError, SolverError
from loworder.methods.row import Method, Need
from loworder.problem.problem import Candidate, Problem
from loworder.problem.result import Result
from loworder.problem.run import Run
from loworder.systems.base import description
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import minimal_stable


def solve(problem: Problem, method: Method, run: Run) -> Result:
    """Run one method at one order. Ctrl-C raises `Interrupted` with the best model so far."""
    started, stages = perf_counter(), list[Stage]()
    run = replace(run, best=None, best_error=np.inf)
    try:
        candidate = _prepare_and_run(problem, method, run, stages)
        run.report("Measuring the error")
        return _measure(problem, method, stages, candidate, started)
    except np.linalg.LinAlgError as cause:
        raise SolverError(f"Method '{method.name}' broke down ({cause}). Try another method or order.") from cause
    except KeyboardInterrupt:
        raise Interrupted(_best_so_far(problem, method, run, stages, started)) from None


def _prepare_and_run(problem: Problem, method: Method, run: Run, stages: list[Stage]) -> Candidate:
    def apply(stage: Stage | None) -> Problem:
        if stage:
            stages.append(stage)
        return stages[-1].problem if stages else problem

    run.report("Preparing the model")
    working = problem
    if Need.DENSE in method.needs:
        working = apply(dense_surrogate(working, run))
    working = apply(screened(working))
    if Need.REALISED in method.needs and not isinstance(working.original, StateSpace):
        from loworder.drivers.stages.realised import realised  # loads the fitting code, which most runs do without

        working = apply(realised(working, run))
    if {Need.STABLE, Need.BALANCED} & set(method.needs):
        working = apply(stable_part(working))
        if "constant weights" in method.honours:
            working = apply(constant_weights(working))
    if Need.BALANCED in method.needs:
        working = apply(balanced(working))
    for path in method.stages:
        working = apply(method.load(path)(working))
    if working.start is not None and working.start.order > working.order:
        raise InputError(
            f"The start has {working.start.order} states where {working.order} are to be found. "
            "Give a start of the order asked for, or lower."
        )
    if Need.REDUCIBLE in method.needs and _already_small(working):
        system = minimal_stable(working.system)
        return Candidate(system, history=(0.0,), basis=(np.eye(system.order), np.eye(system.order)))
    if Need.NORMALISED in method.needs:
        working = apply(normalised(working))
    candidate: Candidate = method.load()(working, run)
    return candidate


def _already_small(problem: Problem) -> bool:
    """Whether the original itself is an answer."""
    original = problem.original
    if not isinstance(original, StateSpace) or original.order > problem.order + 8:
        return False
    if (minimal := minimal_stable(original)).order > problem.order:
        return False
    try:
        verify(problem, minimal)
    except SolverError:
        return False
    return True


def _best_so_far(problem: Problem, method: Method, run: Run, stages: list[Stage], started: float) -> Result | None:
    if run.best is None:
        return None
    try:
        candidate = Candidate(run.best, "stopped", notes=("Interrupted: this is the best model found so far.",))
        return _measure(problem, method, stages, candidate, started)
    except (LoworderError, KeyboardInterrupt):
        return None


def _measure(problem: Problem, method: Method, stages: list[Stage], candidate: Candidate, started: float) -> Result:
    original, objective = problem.original, problem.objective
    for stage in reversed(stages):
        candidate = stage.restore(candidate)
    model = replace(candidate.model, **description(original))
    verify(problem, model)
    error, kind = objective.measure(original, model)
    size = objective.size(original)
    bound = max(candidate.lower_bound, objective.lower_bound(original, problem.order))
    findings = objective.findings(original, model)
    notes = (*original.notes, *(note for stage in stages for note in stage.notes), *candidate.notes)
    notes += tuple(findings.pop("notes", ()))
    if bound > error:  # a reached error and a bound differ only by rounding, unless one of them is wrong
        if bound > error * (1 + 1e-3) + 1e-9 * size:
            notes += (f"A lower bound of {bound:.6g} failed its check against the measured error and was dropped.",)
            bound = 0.0
        bound = min(bound, error)
    ceiling = candidate.a_priori_bound
    if ceiling is not None and error > ceiling * (1 + 1e-3) + 1e-6 * size:
        notes += (f"An a priori bound of {ceiling:.6g} failed its check against the measured error and was dropped.",)
        ceiling = None
    return Result(
        model=model,
        order=model.order,
        original_order=getattr(original, "order", None),
        norm=objective.name,
        error=float(error),
        relative_error=float(error / size) if size else float(error and np.inf),
        error_kind=kind,
        lower_bound=float(bound),
        a_priori_bound=ceiling,
        truncation_error=candidate.truncation_error,
        basis=candidate.basis,
        stable=bool(objective.is_stable(original, model)),
        method=method.name,
        status=candidate.status,
        notes=notes,
        history=tuple(float(value) for value in candidate.history),
        seconds=perf_counter() - started,
        **findings,
    )
