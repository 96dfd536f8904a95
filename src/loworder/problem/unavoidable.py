"""The error that no order can remove, because the original breaks a constraint."""

from typing import Any

import numpy as np

from loworder.analysis.passivity import clipped
from loworder.linalg.stacks import gains
from loworder.problem.objectives.peak import PeakError
from loworder.problem.problem import Problem
from loworder.systems.function import FunctionModel
from loworder.systems.samples import FrequencyData
from loworder.systems.statespace import StateSpace
from loworder.transforms.split import split


def unavoidable_error(problem: Problem) -> float:
    """The distance from the samples to the nearest ones that a real, passive or reciprocal model could have."""
    rules, original, objective = problem.constraints, problem.original, problem.objective
    if not isinstance(original, FrequencyData):
        if not (isinstance(objective, PeakError) and (rules.passive or rules.reciprocal)):
            return 0.0
        if not isinstance(original, FunctionModel) and not _plain(original):
            return 0.0
    grid = problem.sampler.grid
    for weight in (grid.left, grid.right):  # under other weights the nearest matrix is not the clipped one
        if weight is not None and not np.array_equal(weight, weight[:, :1, :1] * np.eye(*weight.shape[1:])):
            return 0.0
        if weight is not None and weight.shape[1] != weight.shape[2]:
            return 0.0
    omega, G = (original.omega, original.response) if isinstance(original, FrequencyData) else grid[:2]
    nearest = [np.where((omega == 0)[:, None, None], G.real, G)]
    nearest += [clipped(G, rules.passive)] if rules.passive else []
    nearest += [(G + G.swapaxes(1, 2)) / 2] if rules.reciprocal and G.shape[1] == G.shape[2] else []
    if not isinstance(original, FrequencyData):
        floor = max(float(gains(grid.error(values)).max()) for values in nearest)
    else:
        floor = max(_sample_distance(problem, FrequencyData(omega, values, dt=original.dt)) for values in nearest)
    return max(floor - 1e-8 * objective.size(original), 0.0)


def _plain(original: Any) -> bool:
    """Whether this is a small stable model, which a sampler takes as it is."""
    return isinstance(original, StateSpace) and original.order <= 1000 and not split(original).kept


def _sample_distance(problem: Problem, other: FrequencyData) -> float:
    if len(np.unique(other.omega)) < len(other.omega) and problem.objective.weighting.band:
        return 0.0  # the samples in the band could not be paired off
    return problem.objective.measure(problem.original, other).error
