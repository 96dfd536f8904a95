"""An explicit parametric model as named plain arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from loworder.errors import InputError
from loworder.io.stored import Variables
from loworder.systems.box import TERM_SCALES, Box
from loworder.systems.checks import numeric
from loworder.systems.explicit import Explicit
from loworder.systems.parametric import ParametricModel

MARKER = "system_terms"
MOST_DEGREE = 200


def family_variables(family: ParametricModel) -> Variables:
    """The first axis of each `_terms` array runs over the rows of `term_degrees`."""
    model = family.function
    if not isinstance(model, Explicit):
        raise InputError(
            "Only an explicit family can be saved, and this one is a function or a set of members. "
            "Reduce it by the method 'auto' or 'shmr-iterative', or save one member from .at(theta)."
        )
    return {
        "parameter_names": list(family.names),
        "parameter_bounds": np.array(model.box.bounds),
        "parameter_scales": list(family.scales),
        "term_scales": list(model.box.scales),
        "term_degrees": model.terms.astype(float),
        MARKER: model.system,
        "E_terms": model.E,
        "divisor_terms": model.divisor,
    }


def family_from(get: Callable[[str], Any]) -> ParametricModel:
    """The model from a look-up that gives None for a variable that is absent or empty."""

    def needed(name: str) -> Any:
        if (value := get(name)) is None:
            raise InputError(f"The parametric model lacks `{name}`. Save it again.")
        return value

    box = Box.of(needed("parameter_bounds"), needed("term_scales"), needed("parameter_names"), TERM_SCALES)
    terms, system, divisor = (numeric(name, needed(name)) for name in ("term_degrees", MARKER, "divisor_terms"))
    E = np.zeros((divisor.size, 0, 0)) if get("E_terms") is None else numeric("E_terms", get("E_terms"))
    system, E = np.atleast_3d(system), np.atleast_3d(E)  # MATLAB drops a last dimension of 1
    count, order = divisor.size, E.shape[1]
    fitting = system.ndim == 3 and len(system) == count and min(system.shape[1:]) > order
    if not fitting or E.shape != (count, order, order) or terms.shape != (count, len(box)):
        raise InputError("The sizes of the parametric model's arrays do not agree. Save it again.")
    if not np.isin(terms, np.arange(MOST_DEGREE + 1)).all():
        raise InputError(f"term_degrees must hold whole numbers from 0 to {MOST_DEGREE}. Save the model again.")
    model = Explicit(box, terms.astype(int), system, E, divisor.ravel())
    return ParametricModel(model, box.bounds, scales=needed("parameter_scales"), names=box.names)
