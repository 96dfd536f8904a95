"""Put a problem in the working frame."""

from dataclasses import replace
from typing import Any

import numpy as np

from loworder.analysis.hinf_norm import continuous_system
from loworder.drivers.stages.stage import Stage
from loworder.linalg.stacks import gains
from loworder.problem.problem import Candidate, Problem
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import minimal_stable, stable_truncation
from loworder.transforms.frame import Frame, typical_frequency


def normalised(problem: Problem) -> Stage:
    """Continuous time, with the dominant frequencies and the gain near 1. A balanced original stays balanced,
    except under the isometric map of discrete time; in that frame a state-space original also has D = 0."""
    original, rules, objective = problem.original, problem.constraints, problem.objective
    if isinstance(original, StateSpace):
        original = minimal_stable(original)
    frame = objective.fit_frame(_natural_frame(problem, original))
    if rules.passive == "bounded-real":
        frame = replace(frame, gain=1.0)
    unit, working = objective.unit(frame), _forward(original, frame)

    def restore(candidate: Candidate) -> Candidate:
        model = frame.back(candidate.model)
        if isinstance(original, StateSpace) and frame.isometric:
            model = replace(model, D=model.D + original.D)
        elif rules.keep_feedthrough:  # the frame's rounding must not make a strictly proper model proper
            model = replace(model, D=original.D if isinstance(original, StateSpace) else np.zeros_like(model.D))
        return replace(
            candidate,
            model=model,
            history=tuple(unit * error for error in candidate.history),
            lower_bound=unit * candidate.lower_bound,
            a_priori_bound=candidate.a_priori_bound and unit * candidate.a_priori_bound,
            truncation_error=candidate.truncation_error and unit * candidate.truncation_error,
            basis=None if frame.dt else candidate.basis,  # the bilinear map does not commute with a projection
        )

    discrete_model = isinstance(original, StateSpace) and original.dt
    dc_gain = None if rules.dc_gain is None else rules.dc_gain / frame.gain
    prepared = replace(
        problem,
        original=working,
        frame=frame,
        objective=objective.in_frame(frame),
        constraints=replace(rules, dc_gain=dc_gain, feedthrough_point=frame.feedthrough_point),
        start=problem.start and _forward(problem.start, frame),
        singular_values=problem.singular_values[: getattr(original, "order", 0)] / frame.gain,
        truncation=_forward(stable_truncation(original, problem.order), frame) if discrete_model else None,
    )
    return Stage(prepared, restore)


@memoised
def _forward(model: Any, frame: Frame) -> Any:
    working = frame.forward(model)
    if frame.isometric and isinstance(working, StateSpace):
        return replace(working, D=np.zeros_like(working.D))
    return working


def _natural_frame(problem: Problem, original: Any) -> Frame:
    """Scales that follow the model's units, so that the working problem does not depend on them."""
    if isinstance(original, StateSpace):
        if not original.order:
            return Frame(original.dt)
        sizes, gain = np.abs(continuous_system(original).poles), problem.singular_values[0]
    else:
        samples = problem.sampler.grid
        sizes, gain = Frame(original.dt).frequencies(samples.omega), gains(samples.G).max()

    return Frame(original.dt, typical_frequency(sizes), float(gain) or 1.0)
