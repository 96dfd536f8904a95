"""Norms, distances, singular values and responses."""

from typing import Any

import numpy as np

from loworder.analysis import response as frequency
from loworder.api.inputs import as_model
from loworder.api.request import as_original, check_comparable
from loworder.api.setting import numerics
from loworder.api.weights import as_weighting
from loworder.arrays import Array
from loworder.errors import InputError
from loworder.problem.objective import Measurement
from loworder.problem.objectives.choose import objective_for
from loworder.problem.surrogate.select import hankel_values
from loworder.systems.samples import FrequencyData
from loworder.systems.second_order import as_first_order
from loworder.systems.statespace import StateSpace
from loworder.transforms.large import is_large


def norm(
    model: Any,
    name: str = "hinf",
    *,
    weights: Any = None,
    band: tuple[float, float] | None = None,
    executor: Any = None,
) -> float:
    """The "hinf", "h2", "l2", "l2linf" or "hankel" norm; inf for an unstable or improper model.

    That of a large sparse model is taken on a surrogate, whose factorisations go to `executor`.
    """
    model = as_first_order(as_original(model, band))
    with numerics(model, executor):
        return float(objective_for(name, model, as_weighting(model, weights, band)).norm(model))


def distance(
    a: Any,
    b: Any,
    name: str = "hinf",
    *,
    weights: Any = None,
    band: tuple[float, float] | None = None,
    executor: Any = None,
) -> float:
    """The norm of a - b, or their "nugap". Unstable, axis and polynomial parts that both share cancel."""
    return measure_distance(a, b, name, weights=weights, band=band, executor=executor).error


def measure_distance(
    a: Any, b: Any, name: str = "hinf", *, weights: Any = None, band: Any = None, executor: Any = None
) -> Measurement:
    """`distance`, with whether it is exact, sampled or estimated."""
    a, b = as_first_order(as_original(a, band)), as_first_order(as_original(b, band))
    check_comparable(a, b, "The second model")
    if isinstance(a, StateSpace) and (not isinstance(b, StateSpace) or (b.order > a.order and weights is None)):
        a, b = b, a
    if isinstance(b, FrequencyData):
        a, b = (a, b) if isinstance(a, FrequencyData) else (b, a)
    if isinstance(b, FrequencyData) and not (a.omega.shape == b.omega.shape and np.allclose(a.omega, b.omega, 1e-9, 0)):
        raise InputError("The two sets of samples have different frequencies. Fit a model to one of them first.")
    with numerics(a, executor):
        leader = b if isinstance(a, StateSpace) and is_large(b) else a
        error, kind = objective_for(name, leader, as_weighting(a, weights, band)).measure(a, b)
    return Measurement(float(error), kind)


def hankel_singular_values(model: Any, *, executor: Any = None) -> Array:
    """The Hankel singular values of the stable proper part, falling.

    For a large sparse model only the leading ones are returned, as far as its surrogate resolves them.
    """
    model = as_first_order(as_model(model))
    if not isinstance(model, StateSpace):
        raise InputError("Hankel singular values need a state-space model. Fit one with `reduce` first.")
    with numerics(model, executor):
        return hankel_values(model)


def response(model: Any, omega: Any, *, executor: Any = None) -> Array:
    """G(j omega), or G(exp(j omega dt)), for `omega` in rad/s; the shape is (points, outputs, inputs).

    Samples are interpolated linearly inside their range.
    """
    model = as_model(model)
    omega = np.atleast_1d(np.asarray(omega))
    if omega.ndim != 1 or omega.dtype.kind not in "iuf" or np.isnan(omega).any():
        raise InputError("omega must be a list of real frequencies in rad/s.")
    if isinstance(model, FrequencyData) and ((omega < model.omega[0]) | (omega > model.omega[-1])).any():
        raise InputError(f"The samples span {model.omega[0]:.6g} to {model.omega[-1]:.6g} rad/s. Stay inside that.")
    with numerics(model, executor):
        return np.array(frequency.response(model, omega.astype(float)))
