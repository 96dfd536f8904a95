"""Check any model, from any tool, for first-order H2 optimality.

Each function takes the full model, the reduced one and optional constant `weights`, as `loworder.distance` does.
"""

from typing import Any, NamedTuple

import numpy as np

from loworder.analysis import h2_optimality
from loworder.analysis.cancel import stable_parts
from loworder.analysis.h2_optimality import Gradients, InterpolationResiduals, ProjectionResiduals
from loworder.api.inputs import as_model
from loworder.api.request import check_comparable
from loworder.api.setting import numerics
from loworder.api.weights import as_weighting
from loworder.errors import InputError
from loworder.problem.weighting import Weighting
from loworder.systems.statespace import StateSpace
from loworder.transforms.large import is_large

__all__ = ["gradients", "interpolation_residuals", "optimality", "projection_residuals"]


class Optimality(NamedTuple):
    """The largest of the interpolation residuals and of the projection residuals; 0 at a stationary point."""

    interpolation: float
    projection: float


def gradients(model: Any, reduced: Any, *, weights: Any = None) -> Gradients:
    """The squared H2 error `cost`, and its derivatives `A`, `B` and `C` by the matrices of a stable `reduced`."""
    reduced = as_model(reduced)
    with numerics(model := as_model(model)):
        full, stable, weighting = _pair(model, reduced, weights)
        if stable.order != reduced.order or reduced.E is not None:
            raise InputError("Gradients need a stable reduced model without E. Give the stable parts of both models.")
        found = h2_optimality.gradients(full, stable)
    left, right = (None if weight is None else weight[0].real for weight in weighting.at(np.zeros(1)))
    return found._replace(
        B=found.B if right is None else found.B @ right.T, C=found.C if left is None else left.T @ found.C
    )


def interpolation_residuals(model: Any, reduced: Any, *, weights: Any = None) -> InterpolationResiduals:
    """The `right`, `left` and `derivative` residuals of tangential interpolation at each of the mirrored `poles`.

    Each lies between 0 and 1: it is the cosine between the error and a direction in which `reduced` can move.
    """
    with numerics(model := as_model(model)):
        return h2_optimality.interpolation_residuals(*_pair(model, reduced, weights)[:2])


def projection_residuals(model: Any, reduced: Any, *, weights: Any = None) -> ProjectionResiduals:
    """The residuals `controllability`, `observability` and `projection` of the optimal projection equations."""
    with numerics(model := as_model(model)):
        return h2_optimality.projection_residuals(*_pair(model, reduced, weights)[:2])


def optimality(model: Any, reduced: Any, *, weights: Any = None) -> Optimality:
    """The largest `interpolation` and `projection` residual. The first also counts a wrong D in discrete time."""
    with numerics(model := as_model(model)):
        full, stable, _ = _pair(model, reduced, weights)
        worst = np.max(h2_optimality.interpolation_residuals(full, stable)[1:], initial=0)
        if (full.D != stable.D).any():
            worst = max(worst, np.linalg.norm(full.D - stable.D) / h2_optimality.error_scale(full, stable))
        return Optimality(float(worst), max(h2_optimality.projection_residuals(full, stable)))


def _pair(model: Any, reduced: Any, weights: Any) -> tuple[StateSpace, StateSpace, Weighting]:
    """The weighted stable parts."""
    reduced = as_model(reduced)
    if not (isinstance(model, StateSpace) and isinstance(reduced, StateSpace)):
        raise InputError("The optimality conditions need two state-space models. Fit one with `reduce` first.")
    if is_large(model):
        raise InputError(
            f"The optimality conditions need dense work, and this sparse model has {model.order} states. "
            "Check against an accurate reduction of it."
        )
    check_comparable(model, reduced, "The reduced model")
    if not (weighting := as_weighting(model, weights, None)).constant:
        raise InputError("The optimality conditions hold for constant weights only. Give matrices.")
    if (parts := stable_parts(model, reduced)) is None:
        raise InputError("The H2 error is infinite: the models differ in their unstable or polynomial parts.")
    full, stable = (weighting.around(part) for part in parts)
    if not model.dt and (full.D != stable.D).any():
        raise InputError("The H2 error is infinite: the models differ in D. Give the reduced model the same D.")
    return full, stable, weighting
