"""Model order reduction with the true error and a proved lower bound.

Names load on first use, so that the command line starts without the numerics.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from loworder.api.controller import reduce_blocks, reduce_controller
    from loworder.api.discretize import discretize
    from loworder.api.files import load, save
    from loworder.api.gap import coprime_factors, stability_margin
    from loworder.api.interconnection import Interconnection
    from loworder.api.measure import distance, hankel_singular_values, norm, response
    from loworder.api.passivity import is_passive
    from loworder.api.reduce import reduce
    from loworder.api.survey import compare, sweep
    from loworder.errors import InputError, Interrupted, LoworderError, LoworderWarning, SolverError
    from loworder.problem.result import Result
    from loworder.systems.parametric import ParametricModel
    from loworder.systems.samples import FrequencyData
    from loworder.systems.second_order import SecondOrder
    from loworder.systems.statespace import StateSpace

__version__ = "0.1.0"

_HOMES = {
    "api.controller": ("reduce_controller", "reduce_blocks"),
    "api.discretize": ("discretize",),
    "api.files": ("load", "save"),
    "api.gap": ("coprime_factors", "stability_margin"),
    "api.measure": ("distance", "hankel_singular_values", "norm", "response"),
    "api.passivity": ("is_passive",),
    "api.reduce": ("reduce",),
    "api.survey": ("sweep", "compare"),
    "errors": ("InputError", "Interrupted", "LoworderError", "LoworderWarning", "SolverError"),
    "problem.result": ("Result",),
    "api.interconnection": ("Interconnection",),
    "systems.parametric": ("ParametricModel",),
    "systems.samples": ("FrequencyData",),
    "systems.second_order": ("SecondOrder",),
    "systems.statespace": ("StateSpace",),
}
_MODULES = ("h2", "lmi", "plot")

__all__ = [
    "FrequencyData",
    "InputError",
    "Interconnection",
    "Interrupted",
    "LoworderError",
    "LoworderWarning",
    "ParametricModel",
    "Result",
    "SecondOrder",
    "SolverError",
    "StateSpace",
    "compare",
    "coprime_factors",
    "discretize",
    "distance",
    "hankel_singular_values",
    "is_passive",
    "load",
    "norm",
    "reduce",
    "reduce_blocks",
    "reduce_controller",
    "response",
    "save",
    "stability_margin",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"loworder.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = value = getattr(import_module(f"loworder.{home}"), name)
            return value
    raise AttributeError(f"module 'loworder' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_MODULES])
