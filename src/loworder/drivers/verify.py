"""The last check that a model meets the constraints; no method's word is taken for it."""

from typing import Any

import numpy as np

from loworder.analysis.grids import pole_grid
from loworder.analysis.hinf_norm import continuous_system
from loworder.analysis.passivity import passivity
from loworder.analysis.reciprocity import asymmetry
from loworder.analysis.response import axis_points, response
from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.linalg.stacks import frobenius
from loworder.problem.objectives.large import LargeError
from loworder.problem.problem import Problem
from loworder.systems.second_order import SecondOrder, as_first_order
from loworder.systems.statespace import StateSpace
from loworder.transforms.split import split

RTOL = 1e-7  # of the model's size, for the constraints that are equations


def verify(problem: Problem, model: Any) -> None:
    """Raise SolverError if `model` breaks a constraint of `problem`."""
    if model.order > problem.order:
        raise SolverError(f"The method returned {model.order} states where {problem.order} were asked for.")
    if not isinstance(model, StateSpace | SecondOrder):
        return
    rules, remedy = problem.constraints, "Try another order or method."
    if rules.passive and not (verdict := passivity(as_first_order(model), rules.passive)):
        raise SolverError(f"The model found is not {rules.passive}: {verdict.reason}. {remedy}")
    if rules.reciprocal and (model.inputs != model.outputs or asymmetry(as_first_order(model)) > RTOL):
        raise SolverError(f"The model found is not reciprocal. {remedy}")
    for name, asked, at_zero in (("static gain", rules.keep_dc, True), ("feedthrough", rules.keep_feedthrough, False)):
        if asked and (miss := _miss(problem, model, at_zero)) > RTOL:
            raise SolverError(f"The model found misses the {name} by {miss:.3g} of its size. {remedy}")


def _miss(problem: Problem, model: Any, at_zero: bool) -> float:
    """The relative change of the static gain or of D. Parts that are kept exactly may be infinite, and are left out."""
    original, objective, wanted = problem.original, problem.objective, problem.constraints.dc_gain if at_zero else None

    def value(source: Any) -> Array:
        if at_zero:
            return np.asarray(response(source, np.zeros(1))[0].real)
        return source.D if isinstance(source, StateSpace) else np.zeros(model.D.shape)

    parts = split(as_first_order(model))
    if isinstance(objective, LargeError) and (found := objective.for_order(original, problem.order)):
        original, model = split(found.system).stable, parts.stable
        wanted = found.static_gain + original.D - found.stable.D if at_zero else None
    elif isinstance(original, StateSpace) and (parts.kept or not at_zero):
        original, model = split(original).stable, parts.stable
    elif parts.kept and not isinstance(model, SecondOrder):  # a structure whose static gain is kept has no pole at 0
        return 0.0
    wanted = value(original) if wanted is None else wanted
    miss, size = float(frobenius(value(model) - wanted)), max(_size(parts.stable), float(frobenius(wanted)))
    if miss > RTOL * size:  # a model of order 0 may have no size of its own
        size = max(size, _size(original))
    return miss / size if size else 0.0


def _size(model: Any) -> float:
    if not isinstance(model, StateSpace):
        return 0.0
    system = continuous_system(split(model).stable)
    return float(frobenius(system.at(axis_points(pole_grid(system.poles, 2, ())))).max())
