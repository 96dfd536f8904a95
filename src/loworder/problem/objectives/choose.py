"""From the name of a norm to its objective."""

from importlib import import_module
from typing import Any

from loworder.errors import InputError, unknown_choice
from loworder.problem.objective import PLAIN, Objective
from loworder.problem.objectives.large import LargeError
from loworder.problem.objectives.structured import StructuredError
from loworder.problem.objectives.worst_case import worst_case
from loworder.problem.weighting import Weighting
from loworder.systems.parametric import ParametricModel
from loworder.systems.second_order import SecondOrder
from loworder.systems.statespace import StateSpace
from loworder.transforms.large import is_large

# For each norm: the class for a state-space original with constant weights, and the class for all else.
OBJECTIVES: dict[str, tuple[str, str | None]] = {
    "hinf": ("peak:PeakError", "peak:PeakError"),
    "h2": ("h2:H2Error", "weighted_h2:WeightedH2Error"),
    "l2": ("output_peak:L2Error", None),
    "l2linf": ("output_peak:L2LinfError", None),
    "hankel": ("hankel:HankelError", None),
    "nugap": ("nugap:NuGap", None),
}


def objective_for(norm: str, original: Any, weighting: Weighting = PLAIN) -> Objective:
    """The objective that measures errors against `original` in this norm."""
    if str(norm) not in OBJECTIVES:
        raise unknown_choice("norm", norm, OBJECTIVES)
    if isinstance(original, ParametricModel):
        return worst_case(norm, weighting)
    if isinstance(original, SecondOrder):
        return StructuredError(inner=objective_for(norm, original.first_order(), weighting), weighting=weighting)
    simple = isinstance(original, StateSpace) and weighting.constant and weighting.band is None
    path = OBJECTIVES[norm][0 if simple else 1]
    if path is None:
        raise InputError(
            f"The {norm} norm needs a state-space model, constant weights and no band. Use the hinf or h2 norm."
        )
    module, name = path.split(":")
    objective: Objective = getattr(import_module(f"loworder.problem.objectives.{module}"), name)(weighting=weighting)
    return LargeError(inner=objective, weighting=weighting) if is_large(original) else objective
