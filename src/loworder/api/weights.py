"""From the arguments `weights` and `band` to a Weighting."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from loworder.analysis.grids import WHOLE_AXIS
from loworder.analysis.response import response
from loworder.api.inputs import as_model
from loworder.arrays import Array
from loworder.errors import InputError
from loworder.problem.objective import PLAIN
from loworder.problem.sampler import landmarks
from loworder.problem.weighting import Weighting
from loworder.systems.algebra import DENSE_LIMIT, add, inverse, static
from loworder.systems.base import Model
from loworder.systems.checks import numeric
from loworder.systems.display import band_text, frequency_text, in_hertz
from loworder.systems.function import FunctionModel, from_function
from loworder.systems.samples import FrequencyData
from loworder.systems.statespace import StateSpace
from loworder.transforms.descriptor import standard_form
from loworder.transforms.schur_form import pole_sides, schur_system


def as_band(band: Any, dt: float | None = None) -> tuple[float, float] | None:
    """(low, high) in rad/s, checked; None for the whole axis."""
    if band is None:
        return None
    ends = tuple(band) if isinstance(band, tuple | list | np.ndarray) else ()
    if len(ends) != 2 or not all(isinstance(end, Real) for end in ends) or not 0 <= ends[0] < ends[1]:
        raise InputError(f"band must be (low, high) in rad/s with 0 <= low < high, not {band!r}.")
    top = np.pi / dt if dt else np.inf
    if ends[0] >= top:
        raise InputError(f"The band starts above the Nyquist frequency {top:.6g} rad/s. Lower it.")
    return float(ends[0]), float(min(ends[1], top))


def as_weighting(model: Model, weights: Any, band: Any) -> Weighting:
    """The weighting of errors against `model`."""
    band = as_band(band, model.dt)
    if isinstance(model, FrequencyData) and band and not ((model.omega >= band[0]) & (model.omega <= band[1])).any():
        raise InputError(
            f"No sample lies in the band {band_text(band[0], band[1], in_hertz(model))}; "
            f"the data span {band_text(*_span(model), in_hertz(model))}."
        )
    if isinstance(model, FunctionModel) or band == WHOLE_AXIS:
        band = None if band == getattr(model, "band", WHOLE_AXIS) else band
    if weights is None:
        return PLAIN if band is None else Weighting(band=band)
    span = band or _span(model)
    if isinstance(weights, str) and weights == "relative":
        weight = _reciprocal(model, span)
        return Weighting(weight, None, band) if model.outputs >= model.inputs else Weighting(None, weight, band)
    if not isinstance(weights, tuple | list) or len(weights) != 2:
        raise InputError('weights must be "relative" or a pair (output, input), with None for no weight on a side.')
    return Weighting(_weight(weights[0], "output", model, span), _weight(weights[1], "input", model, span), band)


def _span(model: Model) -> tuple[float, float]:
    if isinstance(model, FrequencyData):
        return float(model.omega[0]), float(model.omega[-1])
    return getattr(model, "band", (0.0, np.pi / model.dt if model.dt else np.inf))


def _weight(given: Any, side: str, model: Model, span: tuple[float, float]) -> Model | None:
    if given is None:
        return None
    size = model.outputs if side == "output" else model.inputs
    weight = _as_weight_model(given, side, model, span)
    if (weight.outputs, weight.inputs) == (1, 1) and size > 1:
        weight = _repeated(weight, size)
    if (fits := weight.inputs if side == "output" else weight.outputs) != size:
        raise InputError(f"The {side} weight fits {fits} channels, but the model has {size} {side}s.")
    if isinstance(weight, StateSpace) and not (weight.D.any() or weight.order):
        raise InputError(f"The {side} weight is zero, so every model would be exact. Give a nonzero weight.")
    return weight


def _as_weight_model(given: Any, side: str, model: Model, span: tuple[float, float]) -> Model:
    if isinstance(given, Real | list | np.ndarray):
        values = numeric(f"The {side} weight", given, complex)
        if isinstance(model, FrequencyData) and values.ndim in (1, 3) and len(values) == len(model.omega):
            return _as_weight_model(FrequencyData(model.omega, values, dt=model.dt), side, model, span)
        values = numeric(f"The {side} weight", values)
        if values.ndim > 2 or not values.size:
            raise InputError(f"The {side} weight has shape {values.shape}. Give samples as a FrequencyData.")
        return static(np.diag(values) if values.ndim == 1 else np.atleast_2d(values), model.dt)
    if is_plain_function(given):
        function = from_function(given, span, model.dt)
        return function if span[1] < np.inf else replace(function, landmarks=_wide_landmarks(model))
    weight = as_model(given)
    if isinstance(weight, StateSpace) and not weight.order:
        return static(weight.D, model.dt)
    if isinstance(weight, FrequencyData) and not weight.response.any():
        return static(weight.response[0].real, model.dt)
    if not isinstance(weight, StateSpace | FrequencyData):
        raise InputError(f"The {side} weight is a {type(weight).__name__}. Give a state-space model or samples.")
    if (weight.dt is None) != (model.dt is None) or not np.isclose(weight.dt or 0, model.dt or 0, rtol=1e-9, atol=0):
        raise InputError(f"The {side} weight has sample time {weight.dt} and the model {model.dt}. Make them equal.")
    return (
        _rational(weight, f"The {side} weight", span) if isinstance(weight, StateSpace) else _function_of(weight, span)
    )


def is_plain_function(value: Any) -> bool:
    """Whether `value` is a function of s, and not another library's model that can be called."""
    return callable(value) and not any(hasattr(value, name) for name in ("ninputs", "dim_input", "nports"))


def _wide_landmarks(model: Model) -> Array:
    """Without a finite band, a function is sampled where the model has its dynamics."""
    marks = landmarks(model)
    marks = marks[(marks > 0) & np.isfinite(marks)]
    return np.geomspace(marks.min(), marks.max(), 400) if len(marks) else np.geomspace(1e-6, 1e6, 400)


def _rational(weight: StateSpace, what: str, span: tuple[float, float]) -> Model:
    """A state-space weight as it is, or as a function if it is infinite somewhere outside the band."""
    form = standard_form(weight)
    marginal = schur_system(weight).poles[pole_sides(weight) == 0]
    infinite = np.abs(np.angle(marginal)) / weight.dt if weight.dt else np.abs(marginal.imag)
    infinite = np.concatenate([infinite, [np.inf] * (form.polynomial is not None)])
    if not len(infinite):
        return form.proper
    if len(inside := infinite[(infinite >= span[0] * (1 - 1e-6)) & (infinite <= span[1] * (1 + 1e-6))]):
        raise InputError(f"{what} is infinite at {inside[0]:.6g} rad/s. Give a band that leaves this frequency out.")
    return _function_of(weight, span)


@dataclass(frozen=True)
class _Sampled:
    """The response of a model, inverted or repeated along a diagonal; a class, so that it can be pickled."""

    model: Model
    copies: int = 1
    inverted: bool = False

    def __call__(self, omega: Array) -> Array:
        values = response(self.model, omega)
        if not self.inverted:
            return values if self.copies == 1 else values * np.eye(self.copies)
        weakest = np.linalg.svd(np.nan_to_num(values), compute_uv=False)[:, -1]
        if not (weakest > 0).all():
            raise InputError(
                f"The response loses rank at {frequency_text(omega[np.argmin(weakest)], in_hertz(self.model))}, so "
                "a relative error has no meaning there. Give a band that leaves this frequency out."
            )
        return np.linalg.pinv(values, rcond=0)


def _function_of(model: Model, span: tuple[float, float], inverted: bool = False) -> FunctionModel:
    marks = model.omega[:: len(model.omega) // 1000 + 1] if isinstance(model, FrequencyData) else np.zeros(0)
    shape = (model.inputs, model.outputs) if inverted else (model.outputs, model.inputs)
    return FunctionModel(_Sampled(model, inverted=inverted), shape, span, marks, dt=model.dt)


def _repeated(weight: Model, size: int) -> Model:
    """A weight of one channel, applied to each of `size` channels."""
    if isinstance(weight, FunctionModel):
        return replace(weight, sample=_Sampled(weight, copies=size), shape=(size, size))
    assert isinstance(weight, StateSpace)
    total = static(np.zeros((size, size)), weight.dt)
    for unit in np.eye(size)[:, :, None]:
        total = add(total, StateSpace(weight.A, weight.B * unit.T, unit * weight.C, weight.D * unit * unit.T))
    return total


def _reciprocal(model: Model, span: tuple[float, float]) -> Model:
    """G^-1 (the pseudo-inverse if G is not square), the weight of a relative error."""
    full_rank = False
    if isinstance(model, StateSpace) and model.order <= DENSE_LIMIT and standard_form(model).polynomial is None:
        proper = standard_form(model).proper
        values = np.linalg.svd(proper.D, compute_uv=False)
        full_rank = values[-1] > 1e-12 * values[0]
        if full_rank and model.inputs == model.outputs:
            return _rational(inverse(proper), "The inverse of the model", span)
    if span[1] == np.inf and not full_rank:
        raise InputError("The relative error of a model that rolls off grows without end. Give a finite band.")
    if span[1] == np.inf:
        return replace(_function_of(model, span, inverted=True), landmarks=_wide_landmarks(model))
    return _function_of(model, span, inverted=True)
