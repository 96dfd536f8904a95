"""The facts that `loworder info` and `loworder error` print."""

from dataclasses import asdict
from typing import Any

import numpy as np
import scipy.sparse as sp

from loworder.analysis.family_stability import prove_stable
from loworder.api.curves import dense_form, has_states
from loworder.api.measure import hankel_singular_values, measure_distance, norm
from loworder.api.passivity import is_passive
from loworder.api.request import check_comparable, passivity_kind
from loworder.api.setting import numerics
from loworder.api.weights import as_weighting
from loworder.errors import InputError
from loworder.problem.objectives.choose import objective_for
from loworder.systems.explicit import Explicit
from loworder.systems.parametric import ParametricModel
from loworder.systems.samples import FrequencyData
from loworder.systems.second_order import as_first_order
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance
from loworder.transforms.descriptor import standard_form
from loworder.transforms.large import core_of, is_large
from loworder.transforms.schur_form import pole_sides
from loworder.transforms.split import split

ACCURACIES = (1e-1, 1e-2, 1e-3, 1e-4)


def describe(model: Any, passive: bool | str = False, executor: Any = None) -> dict[str, Any]:
    """What can be computed about one model. Passivity is tested if that is asked for, or the model has a `kind`."""
    if isinstance(model, ParametricModel):
        return _family_facts(model, passivity_kind(model, passive))
    kind = passivity_kind(model, passive or bool(model.kind))
    if isinstance(model, FrequencyData):
        facts = {"points": len(model.omega), "band": model.omega[[0, -1]], "figures": "sampled"}
        facts["hinf_norm"] = norm(model)
    else:
        facts = _state_facts(as_first_order(model), executor) | {"descriptor": getattr(model, "E", None) is not None}
    return facts | {"passivity": asdict(is_passive(model, kind)) if kind else None}


def _state_facts(model: Any, executor: Any) -> dict[str, Any]:
    with numerics(model, executor):
        dense = dense_form(model)
        parts, sides = split(dense), pole_sides(dense)
        minimal = parts.kept + balance(parts.stable).system.order
    exact, values = not is_large(model), hankel_singular_values(model)
    size = norm(model if not parts.kept else parts.stable)
    return {
        "sparse": sp.issparse(model.A),
        "figures": "exact" if exact else "estimated",
        "stable": parts.unstable is None,
        "unstable_poles": int((sides > 0).sum()),
        "marginal_poles": int((sides == 0).sum()),
        "proper": parts.polynomial is None,
        "minimal_order": minimal if exact else None,
        "hinf_norm": np.inf if parts.kept else size,
        "h2_norm": np.inf if parts.kept else norm(model, "h2"),
        "hankel_singular_values": values,
        # An H-infinity error is at least the first Hankel singular value that is dropped.
        "least_orders": {f"{tol:g}": parts.kept + int((values > tol * size).sum()) for tol in ACCURACIES},
    }


def _family_facts(family: ParametricModel, kind: str | None) -> dict[str, Any]:
    """Stability is known only for an explicit model; to sample any other family could take hours."""
    if kind:
        raise InputError("A family cannot be tested for passivity as a whole. Save one member, and test that.")
    if not isinstance(family.function, Explicit):
        return {"stable": None}
    with numerics():
        return {"stable": bool(prove_stable(family.function).proved)}


def assess(
    full: Any, reduced: Any, norm: str = "hinf", *, weights: Any = None, band: Any = None, executor: Any = None
) -> dict[str, Any]:
    """The error of any tool's reduced model, under the names of a Result, and in H2 its distance from an optimum."""
    check_comparable(full, reduced, "The reduced model")
    full, reduced = as_first_order(full), as_first_order(reduced)
    if isinstance(reduced, FrequencyData) and not isinstance(full, FrequencyData):  # samples are always the yardstick
        full, reduced = reduced, full
    order = getattr(reduced, "order", None)
    with numerics(full, executor):
        error, kind = measure_distance(full, reduced, norm, weights=weights, band=band)
        objective = objective_for(norm, full, as_weighting(full, weights, band))
        size = objective.size(full)
        bound = 0.0 if order is None else min(objective.lower_bound(full, order), error)
        stable = split(dense_form(reduced)).unstable is None if has_states(reduced) else None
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
    """By how much a reduction has moved the constant term of a model with states; 0 where that is rounding."""
    if not (has_states(original) and isinstance(model, StateSpace)):
        return 0.0
    with numerics(original):
        before, after = (_constant_term(one) for one in (original, model))
    change = float(np.linalg.norm(after - before, 2))
    return change if change > 1e-7 * np.linalg.norm(before, 2) else 0.0


def _constant_term(model: Any) -> Any:
    if getattr(model, "E", None) is None:
        return model.D if isinstance(model, StateSpace) else np.zeros((model.outputs, model.inputs))
    return core_of(model).at_infinity if is_large(model) else standard_form(model).proper.D
