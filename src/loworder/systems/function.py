"""A frequency response that can be computed at any frequency of a band."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.systems.base import Model
from loworder.systems.checks import numeric


@dataclass(frozen=True, eq=False, repr=False)
class FunctionModel(Model):
    """`sample(omega)` gives the response, of shape (points, *shape), for frequencies in `band` (rad/s).

    `landmarks` are frequencies that a sampling grid should hold, such as known resonances.
    """

    sample: Callable[[Array], Array]
    shape: tuple[int, int]
    band: tuple[float, float]
    landmarks: Array = field(default_factory=lambda: np.zeros(0))

    @property
    def inputs(self) -> int:
        return self.shape[1]

    @property
    def outputs(self) -> int:
        return self.shape[0]


class _Calls:
    """A user's function of s, checked, and called at most once for each frequency."""

    def __init__(self, function: Callable[[complex], Any], dt: float | None) -> None:
        self.function, self.dt = function, dt
        self.known: dict[float, Array] = {}

    def __call__(self, omega: Array) -> Array:
        for frequency in omega.tolist():
            if frequency not in self.known:
                self.known[frequency] = self._call(frequency)
        shape = next(iter(self.known.values())).shape
        return np.array([self.known[frequency] for frequency in omega.tolist()]).reshape(len(omega), *shape)

    def _call(self, frequency: float) -> Array:
        frequency = min(frequency, 1e30)  # stands for infinity, where few functions can be evaluated
        point = complex(np.exp(1j * frequency * self.dt)) if self.dt else 1j * frequency
        try:
            returned = self.function(point)
        except Exception as cause:
            raise InputError(f"The function failed at {point:.6g}: {cause!r}. Mend it or narrow the band.") from cause
        value = np.atleast_2d(numeric(f"The function's value at {point:.6g}", returned, complex))
        first = next(iter(self.known.values()), value)
        if value.ndim != 2 or value.shape != first.shape:
            raise InputError(
                f"The function gives shape {value.shape} at {point:.6g}. Return one (outputs, inputs) size."
            )
        return value


def from_function(
    function: Callable[[complex], Any], band: tuple[float, float], dt: float | None = None
) -> FunctionModel:
    """The model of a function of one complex s (or z, with `dt`) that returns a number or a matrix."""
    calls = _Calls(function, dt)
    probe = calls(np.array([band[1] if np.isfinite(band[1]) else band[0] or 1.0]))
    return FunctionModel(calls, probe.shape[1:], band, dt=dt)
