"""Absorb constant weights into the model, for methods that know no weights."""

from dataclasses import replace

import numpy as np

from loworder.arrays import Array
from loworder.drivers.stages.stage import Stage
from loworder.errors import InputError
from loworder.problem.objective import PLAIN
from loworder.problem.problem import Candidate, Problem
from loworder.systems.base import Model
from loworder.systems.statespace import StateSpace


def constant_weights(problem: Problem) -> Stage | None:
    """Reduce Wo G Wi, and return Wo^+ Gr Wi^+. A projection is applied to the unweighted B and C instead."""
    weighting, system = problem.objective.weighting, problem.system
    if not weighting.weights or not weighting.constant:
        return None
    left, right = _matrix(weighting.output, system.outputs), _matrix(weighting.input, system.inputs)
    if problem.constraints.keep_dc and (
        np.linalg.matrix_rank(left) < system.outputs or np.linalg.matrix_rank(right) < system.inputs
    ):
        raise InputError("keep_dc needs weights of full rank here, since the static gain of every channel is kept.")
    weighted = weighting.around(system)
    undo_left, undo_right = np.linalg.pinv(left), np.linalg.pinv(right)

    def restore(candidate: Candidate) -> Candidate:
        model = candidate.model
        B, C = model.B @ undo_right, undo_left @ model.C
        if candidate.basis is not None:
            B, C = candidate.basis[1].T @ system.B, system.C @ candidate.basis[0]
        D = system.D + undo_left @ (model.D - weighted.D) @ undo_right
        return replace(candidate, model=StateSpace(model.A, B, C, D, dt=model.dt))

    start = problem.start and weighting.around(problem.start)
    return Stage(
        replace(problem, original=weighted, objective=replace(problem.objective, weighting=PLAIN), start=start), restore
    )


def _matrix(weight: Model | None, size: int) -> Array:
    return weight.D if isinstance(weight, StateSpace) else np.eye(size)
