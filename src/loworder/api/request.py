"""From the arguments of `reduce` to a Problem and a Method."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from loworder.api.inputs import as_model
from loworder.api.weights import as_band, as_weighting, is_plain_function
from loworder.drivers.dispatch import choose, method_options
from loworder.errors import InputError, unknown_choice
from loworder.methods.row import Input, Method
from loworder.problem.objectives.choose import OBJECTIVES, objective_for
from loworder.problem.problem import Constraints, Problem
from loworder.systems.checks import numeric
from loworder.systems.display import count
from loworder.systems.function import FunctionModel, from_function
from loworder.systems.parametric import ParametricModel
from loworder.systems.samples import FrequencyData
from loworder.systems.second_order import SecondOrder
from loworder.systems.statespace import StateSpace
from loworder.transforms.descriptor import standard_form

PASSIVITY = {"S": "bounded-real", "Y": "positive-real", "Z": "positive-real"}


def as_original(model: Any, band: Any = None) -> Any:
    """A model; a function of s needs the band on which it is to be matched."""
    if not is_plain_function(model):
        return as_model(model)
    ends = as_band(band)
    if ends is None or ends[1] == np.inf:
        raise InputError("A function needs a finite band=(low, high), in rad/s, on which to sample it.")
    return from_function(model, ends)


def whole_number(name: str, value: Any) -> int:
    """A non-negative integer, or an error that names the argument."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 0:
        raise InputError(f"{name} must be a whole number, 0 or more, not {value!r}.")
    return int(value)


def check_goal(order: Any, tol: Any) -> None:
    """Exactly one of an order and a tolerance."""
    if (order is None) == (tol is None):
        raise InputError(
            f"Give either an order or a tolerance (tol), {'but not both' if tol is not None else 'one of the two'}."
        )
    if tol is None:
        whole_number("The order", order)
    elif isinstance(tol, bool) or not isinstance(tol, Real) or not 0 < float(tol) < np.inf:
        raise InputError(f"tol must be a positive number, relative to the model's norm, not {tol!r}.")


def build_problem(
    original: Any,
    order: int,
    method: str = "auto",
    norm: str | None = None,
    *,
    weights: Any = None,
    band: Any = None,
    keep_dc: Any = False,
    keep_feedthrough: bool = False,
    passive: bool | str = False,
    reciprocal: bool = False,
    keep_structure: bool = False,
    start: Any = None,
    **options: Any,
) -> tuple[Problem, Method]:
    """The checked problem for a model from `as_original`, and the row that will solve it."""
    if norm is not None and str(norm) not in OBJECTIVES:
        raise unknown_choice("norm", norm, OBJECTIVES)
    if isinstance(original, SecondOrder) and not keep_structure:
        original = original.first_order()
    weighting = as_weighting(original, weights, band)
    dc_gain = _dc_gain(original, keep_dc)
    rules = Constraints(
        keep_dc=dc_gain is not None or bool(keep_dc),
        keep_feedthrough=bool(keep_feedthrough),
        passive=passivity_kind(original, passive),
        reciprocal=bool(reciprocal),
        keep_structure=bool(keep_structure),
        dc_gain=dc_gain,
    )
    flags: Mapping[str, Any] = {
        "constant weights" if weighting.constant else "weights": weighting.weights,
        "band": weighting.band,
        "start": start is not None,
        **{name: getattr(rules, name) for name in ("keep_dc", "keep_feedthrough", "passive", "reciprocal")},
    }
    row = choose(method, _input_kind(original, rules), norm, {name for name, on in flags.items() if on}, options)
    objective = objective_for(norm or row.norms[0], original, weighting)
    if "controller" in row.options:
        from loworder.api.loops import with_controller

        objective = with_controller(objective, original, options)
    return Problem(original, objective, order, rules, _start(start, original), method_options(row, options)), row


def _input_kind(original: Any, rules: Constraints) -> Input:
    if isinstance(original, SecondOrder):
        return Input.SECOND_ORDER
    if rules.keep_structure:
        raise InputError("keep_structure is for a SecondOrder model. Leave it out.")
    if isinstance(original, ParametricModel):
        return Input.FAMILY
    kinds = {StateSpace: Input.STATE_SPACE, FrequencyData: Input.SAMPLES, FunctionModel: Input.FUNCTION}
    return next(kind for model, kind in kinds.items() if isinstance(original, model))


def passivity_kind(model: Any, passive: Any) -> str | None:
    """ "bounded-real", "positive-real" or None; True picks by the model's kind."""
    if passive is None or passive is False:
        return None
    if passive is True:
        if model.kind is None:
            raise InputError(
                "The model does not say whether it holds S, Y or Z parameters. Ask for "
                "passive='bounded-real' (gain at most 1) or passive='positive-real' (impedance or admittance)."
            )
        passive = PASSIVITY[model.kind]
    if passive not in PASSIVITY.values():
        raise unknown_choice("kind of passivity", passive, PASSIVITY.values())
    if passive == "positive-real" and model.inputs != model.outputs:
        raise InputError("Positive realness needs as many inputs as outputs. Choose matching channels.")
    return str(passive)


def _dc_gain(original: Any, keep_dc: Any) -> Any:
    """The static gain that the caller gives in place of True."""
    if keep_dc is None or isinstance(keep_dc, bool | np.bool_):
        if keep_dc and isinstance(original, FrequencyData) and original.omega[0] > 0:
            raise InputError("The data have no sample at 0 Hz. Add one, or give the static gain itself as keep_dc.")
        return original.sample(np.zeros(1))[0].real if keep_dc and isinstance(original, FunctionModel) else None
    value = np.atleast_2d(numeric("keep_dc", keep_dc))
    if not isinstance(original, FrequencyData | FunctionModel):
        raise InputError("A model has its own static gain. Use keep_dc=True.")
    if value.shape != (original.outputs, original.inputs):
        raise InputError(f"keep_dc has shape {value.shape}, but the model has {(original.outputs, original.inputs)}.")
    return value


def check_comparable(a: Any, b: Any, what: str) -> None:
    """Two models must share their channels, their time domain and, where both give it, the meaning of their ports."""
    if (a.outputs, a.inputs) != (b.outputs, b.inputs):
        channels = f"{count(b.outputs, 'output')} and {count(b.inputs, 'input')}"
        raise InputError(f"{what} has {channels}, but the model has {a.outputs} and {a.inputs}. Choose equal channels.")
    if (a.dt is None) != (b.dt is None) or (a.dt and not np.isclose(a.dt, b.dt, rtol=1e-9, atol=0)):
        ours, theirs = (f"has the sample time {dt:g}" if dt else "is continuous" for dt in (a.dt, b.dt))
        raise InputError(f"{what} {theirs}, but the model {ours}. Make them equal.")
    if a.kind and b.kind and a.kind != b.kind:
        raise InputError(f"{what} holds {b.kind} parameters, but the model {a.kind} parameters. Convert one of them.")
    if a.kind == b.kind == "S" and a.z0 is not None and b.z0 is not None and not np.allclose(a.z0, b.z0, rtol=1e-6):
        ours, theirs = (", ".join(f"{ohms:g}" for ohms in z0) for z0 in (a.z0, b.z0))
        raise InputError(f"{what} refers to {theirs} ohms, but the model to {ours}. Renormalise one of them.")


def _start(start: Any, original: Any) -> Any:
    if start is None:
        return None
    start = as_model(start)
    if isinstance(start, SecondOrder) and not isinstance(original, SecondOrder):
        start = start.first_order()
    if not hasattr(start, "order") or (
        isinstance(start, ParametricModel) and not isinstance(original, ParametricModel)
    ):
        raise InputError("start must be a state-space model or an earlier result.")
    check_comparable(original, start, "The start")
    return standard_form(start).proper if isinstance(start, StateSpace) else start
