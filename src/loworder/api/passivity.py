"""The public passivity test."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from loworder.analysis.passivity import BOUNDED, RTOL, Passivity, passivity
from loworder.api.inputs import as_model
from loworder.api.request import passivity_kind
from loworder.api.setting import numerics
from loworder.errors import InputError
from loworder.problem.surrogate.select import precise
from loworder.systems.samples import FrequencyData
from loworder.systems.second_order import as_first_order
from loworder.systems.statespace import StateSpace


def is_passive(model: Any, passive: bool | str = True, *, tol: float = RTOL) -> Passivity:
    """Test a model at every frequency, by the eigenvalues of its Hamiltonian pencil; data on their samples.

    A large sparse model is tested on a surrogate, up to that one's estimated error; the verdict is then `sampled`.

    Args:
        model: A state-space model, continuous or discrete, or frequency samples.
        passive: "bounded-real" (stable, with a gain of at most 1), "positive-real" (an impedance or admittance
            that gives off no energy), or True to pick by the model's `kind`.
        tol: A violation below this share of the response counts as rounding.

    Returns:
        A verdict that is true if the model is passive. It holds the worst `violation`, its frequency `omega`,
        the offending `bands` in rad/s, and the `reason` in words.
    """
    model = as_first_order(as_model(model))
    if not isinstance(model, StateSpace | FrequencyData):
        raise InputError(f"A {type(model).__name__} cannot be tested for passivity. Give a StateSpace or samples.")
    if (kind := passivity_kind(model, passive)) is None:
        raise InputError("Name the test: passive='bounded-real' or passive='positive-real'.")
    if isinstance(tol, bool) or not isinstance(tol, Real) or not 0 <= float(tol) < 1:
        raise InputError(f"tol must be a number from 0 to below 1, not {tol!r}.")
    with numerics(model):
        if (found := precise(model)) is None:
            return passivity(model, kind, float(tol))
        system, doubt = found.system, 3 * found.error
        if kind != BOUNDED:
            system = replace(system, D=system.D + doubt * np.eye(system.inputs))
        return replace(passivity(system, kind, max(float(tol), doubt * (kind == BOUNDED))), sampled=True)
