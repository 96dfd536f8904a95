"""Norms, distances, singular values and responses."""

from typing import Any

import numpy as np

from loworder.analysis import response as frequency
from loworder.api.inputs import as_model
from loworder.api.request import as_original, check_comparable, numerics
from loworder.api.weights import as_weighting
from loworder.arrays import Array
from loworder.errors import InputError
from loworder.problem.objective import Measurement
from loworder.problem.objectives.choose import objective_for
from loworder.systems.samples import FrequencyData
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance
from loworder.transforms.split import split


def norm(model: Any, name: str = "hinf", *, weights: Any = None, band: tuple[float, float] | None = None) -> float:
    """The "hinf", "h2", "l2", "l2linf" or "hankel" norm; inf for an unstable or improper model."""
    model = as_original(model, band)
    with numerics(model):
        return float(objective_for(name, model, as_weighting(model, weights, band)).norm(model))


def distance(
    a: Any, b: Any, name: str = "hinf", *, weights: Any = None, band: tuple[float, float] | None = None
) -> float:
    """The norm of a - b, or their "nugap". Unstable, axis and polynomial parts that both share cancel."""
    return measure_distance(a, b, name, weights=weights, band=band).error


def measure_distance(a: Any, b: Any, name: str = "hinf", *, weights: Any = None, band: Any = None) -> Measurement:
    """`distance`, with whether it is exact, sampled or estimated."""
    a, b = as_original(a, band), as_original(b, band)
    check_comparable(a, b, "The second model")
    if isinstance(a, StateSpace) and (not isinstance(b, StateSpace) or (b.order > a.order and weights is None)):
        a, b = b, a
    if isinstance(b, FrequencyData):
        a, b = (a, b) if isinstance(a, FrequencyData) else (b, a)
    if isinstance(b, FrequencyData) and not (a.omega.shape == b.omega.shape and np.allclose(a.omega, b.omega, 1e-9, 0)):
        raise InputError("The two sets of samples have different frequencies. Fit a model to one of them first.")
    with numerics(a):
        error, kind = objective_for(name, a, as_weighting(a, weights, band)).measure(a, b)
    return Measurement(float(error), kind)


def hankel_singular_values(model: Any) -> Array:
    """The Hankel singular values of the stable proper part, falling."""
    model = as_model(model)
    if not isinstance(model, StateSpace):
        raise InputError("Hankel singular values need a state-space model. Fit one with `reduce` first.")
    with numerics(model):
        return balance(split(model).stable).values.copy()


def response(model: Any, omega: Any) -> Array:
    """G(j omega), or G(exp(j omega dt)), for `omega` in rad/s; the shape is (points, outputs, inputs).

    Samples are interpolated linearly inside their range.
    """
    model = as_model(model)
    omega = np.atleast_1d(np.asarray(omega))
    if omega.ndim != 1 or omega.dtype.kind not in "iuf" or np.isnan(omega).any():
        raise InputError("omega must be a list of real frequencies in rad/s.")
    if isinstance(model, FrequencyData) and ((omega < model.omega[0]) | (omega > model.omega[-1])).any():
        raise InputError(f"The samples span {model.omega[0]:.6g} to {model.omega[-1]:.6g} rad/s. Stay inside that.")
    with numerics(model):
        return np.array(frequency.response(model, omega.astype(float)))
