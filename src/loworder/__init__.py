"""Model order reduction with the true error and a proved lower bound.

Names load on first use, so that the command line starts without the numerics.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from loworder.api.measure import distance, hankel_singular_values, norm, response
    from loworder.api.reduce import reduce
    from loworder.errors import InputError, Interrupted, LoworderError, LoworderWarning, SolverError
    from loworder.problem.result import Result
    from loworder.systems.samples import FrequencyData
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
    "Interrupted",
    "LoworderError",
    "LoworderWarning",
    "Result",
    "SolverError",
    "StateSpace",
    "distance",
    "hankel_singular_values",
    "norm",
    "reduce",
    "response",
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
