"""The facts that `loworder info` and `loworder error` print."""

from typing import Any

import numpy as np

from loworder.api.curves import dense_form
from loworder.api.measure import hankel_singular_values, measure_distance, norm
from loworder.api.request import numerics
from loworder.api.weights import as_weighting
from loworder.problem.objectives.choose import objective_for
from loworder.systems.samples import FrequencyData
from loworder.systems.statespace import StateSpace
from loworder.transforms.split import split


def describe(model: Any, passive: bool | str = False) -> dict[str, Any]:
    """What can be computed about one model."""
    if isinstance(model, FrequencyData):
        return {"points": len(model.omega), "band": (model.omega[0], model.omega[-1]), "hinf_norm": norm(model)}
    with numerics(model):
        parts = split(model)
    return {
        "stable": parts.unstable is None,
        "unstable_poles": parts.unstable.order if parts.unstable else 0,
        "proper": parts.polynomial is None,
        "hinf_norm": norm(model),
        "h2_norm": norm(model, "h2"),
        "hankel_singular_values": hankel_singular_values(model),
    }


def assess(full: Any, reduced: Any, norm: str = "hinf", *, weights: Any = None, band: Any = None) -> dict[str, Any]:
    """The error of any tool's reduced model, under the names of a Result."""
    error, kind = measure_distance(full, reduced, norm, weights=weights, band=band)
    order = getattr(reduced, "order", None)
    with numerics(full):
        objective = objective_for(norm, full, as_weighting(full, weights, band))
        size = objective.size(full)
        bound = 0.0 if order is None else min(objective.lower_bound(full, order), error)
        stable = objective.is_stable(full, reduced) if isinstance(reduced, StateSpace) else None
    return {
        "order": order,
        "original_order": getattr(full, "order", None),
        "norm": norm,
        "error": error,
        "relative_error": error / size if size else error and np.inf,
        "error_kind": kind,
        "lower_bound": bound,
        "stable": stable,
    }


def feedthrough_change(original: Any, model: Any) -> float:
    """By how much a reduction has moved the constant term of a state-space model; 0 where that is rounding."""
    if not (isinstance(original, StateSpace) and isinstance(model, StateSpace)):
        return 0.0
    with numerics(original):
        before, after = (one.D if one.E is None else split(dense_form(one)).stable.D for one in (original, model))
    change = float(np.linalg.norm(after - before, 2))
    return change if change > 1e-7 * np.linalg.norm(before, 2) else 0.0
