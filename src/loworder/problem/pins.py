"""`keep_dc` and `keep_feedthrough` as values that a model must take at real points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from loworder.analysis.grids import FAR
from loworder.analysis.response import evaluate
from loworder.arrays import Array
from loworder.errors import InputError
from loworder.systems.statespace import StateSpace


class Pin(NamedTuple):
    """The reduced model must equal the real matrix `value` at the real `point`, which may be inf."""

    point: float
    value: Array


def pin_points(pins: Sequence[Pin]) -> Array:
    """The points of the pins, complex and finite."""
    return np.minimum([pin.point for pin in pins], FAR).astype(complex)


def meets_pins(model: StateSpace, pins: Sequence[Pin]) -> bool:
    """Whether a working model takes the values of all pins, up to rounding."""
    for point, value in pins:
        found = model.D
        if point < np.inf:
            found = found + model.C @ np.linalg.solve(point * np.eye(model.order) - model.A, model.B)
        if np.abs(found - value).max() > 1e-9 * max(np.abs(value).max(), 1e-2):
            return False
    return True


def keeps_pins(model: StateSpace, pins: Sequence[Pin]) -> bool:
    """The stricter test, entry by entry, for a start that may be returned as it is."""
    return all(
        np.allclose(evaluate(model, np.array([pin.point], complex))[0], pin.value, rtol=1e-11, atol=1e-13)
        for pin in pins
    )


def check_pins(pins: Sequence[Pin], order: int) -> None:
    """Refuse an order that is too low for both pins at once."""
    if len(pins) == 2:
        check_static_gain(pins[0].value - pins[1].value, order)


def check_static_gain(beyond_D: Array, order: int) -> None:
    """A working static gain that differs from D by a matrix of rank k needs k states."""
    if order < (rank := int(np.linalg.matrix_rank(beyond_D, 1e-12))):
        raise InputError(
            f"The static gain less D has rank {rank} and needs as many states, all of them stable. "
            "Raise the order or drop keep_dc."
        )
