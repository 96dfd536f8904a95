"""From continuous to discrete time."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

from loworder.api.inputs import as_model
from loworder.api.setting import numerics
from loworder.errors import InputError, unknown_choice
from loworder.systems.base import description
from loworder.systems.checks import sample_time
from loworder.systems.second_order import as_first_order
from loworder.systems.statespace import StateSpace
from loworder.transforms.discretize import tustin, zero_order_hold

METHODS = ("zoh", "tustin")


def discretize(model: Any, dt: float, method: str = "zoh", *, prewarp: float | None = None) -> StateSpace:
    """The discrete model with the sample time `dt`.

    Args:
        model: A continuous-time model, or a `Result` that holds one.
        dt: The sample time.
        method: "zoh" (zero-order hold) is exact at the samples for an input that is constant between them.
            "tustin" keeps stability, passivity and the H-infinity norm, and warps the frequency axis.
        prewarp: For "tustin", a frequency in rad/s at which the two responses are to be equal.

    Raises:
        InputError: The model is discrete or holds only samples, or the sample time does not suit it.
    """
    system = as_first_order(as_model(model))
    if not isinstance(system, StateSpace):
        raise InputError(f"A {type(system).__name__} cannot be discretized. Give one state-space model.")
    if system.dt:
        raise InputError(f"The model is discrete already, with the sample time {system.dt:g}.")
    if (period := sample_time(dt)) is None:
        raise InputError(f"The sample time must be a positive number, not {dt!r}.")
    if method not in METHODS:
        raise unknown_choice("method of discretization", method, METHODS)
    if prewarp is not None and method != "tustin":
        raise InputError("prewarp is for the method 'tustin'. Choose that, or leave it out.")
    if prewarp is not None and not (isinstance(prewarp, Real) and 0 < float(prewarp) * period < math.pi):
        raise InputError(f"prewarp must lie between 0 and the Nyquist frequency, {math.pi / period:.6g} rad/s.")
    half_step = period / 2 if prewarp is None else math.tan(prewarp * period / 2) / prewarp
    with numerics(system):
        discrete = zero_order_hold(system, period) if method == "zoh" else tustin(system, period, half_step)
    described: dict[str, Any] = {**description(system), "dt": period}
    return replace(discrete, **described)
