"""The box in which the parameters of a family lie."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from loworder.arrays import Array
from loworder.errors import InputError, unknown_choice
from loworder.systems.checks import numeric

SCALES = ("linear", "log")
TERM_SCALES = (*SCALES, "reciprocal")  # of the polynomials in an explicit model


@dataclass(frozen=True)
class Box:
    """A range, a scale and a name for each parameter. Unit coordinates run from -1 to 1 on those scales."""

    bounds: tuple[tuple[float, float], ...]
    scales: tuple[str, ...]
    names: tuple[str, ...]

    @classmethod
    def of(cls, bounds: Any, scales: Any = None, names: Any = None, allowed: tuple[str, ...] = SCALES) -> "Box":
        """The checked box for a caller's arguments."""
        ends = np.atleast_2d(numeric("bounds", bounds))
        if ends.ndim != 2 or ends.shape[1] != 2 or not len(ends):
            raise InputError(f"bounds has shape {ends.shape}. Give one (low, high) for each parameter.")
        count = len(ends)
        scales = (scales or "linear",) * count if scales is None or isinstance(scales, str) else scales
        if names is None:
            names = ["theta"] if count == 1 else [f"theta{k + 1}" for k in range(count)]
        scales, names = _words("scales", scales, count), _words("names", names, count)
        if len(set(names)) < count:
            raise InputError(f"Two parameters share a name among {', '.join(names)}. Give each its own.")
        for (low, high), scale, name in zip(ends, scales, names, strict=True):
            if scale not in allowed:
                raise unknown_choice("scale", scale, allowed)
            if not low < high:
                raise InputError(f"{name} runs from {low:g} to {high:g}. Give low < high, or leave the parameter out.")
            if scale != "linear" and low <= 0:
                raise InputError(
                    f"{name} starts at {low:g}, but a {scale} scale needs positive values. Make it linear."
                )
        return cls(tuple((low, high) for low, high in ends.tolist()), scales, names)

    def __len__(self) -> int:
        return len(self.bounds)

    def inside(self, theta: Any) -> Array:
        """A fresh copy of one parameter value, checked. Rounding may put it just outside."""
        value, (low, high) = np.atleast_1d(numeric("The parameter value", theta)), np.transpose(self.bounds)
        if value.shape != low.shape:
            raise InputError(f"The parameter value {value.tolist()} must hold one number for each of: {self}.")
        slack = 1e-12 * np.minimum(high - low, np.where(self._logs, low, np.inf)) + 1e-15 * np.abs(value)
        if ((value < low - slack) | (value > high + slack)).any():
            raise InputError(f"{self.label(value, 15)} lies outside the box. Stay within {self}.")
        return np.clip(value, low, high)

    def unit(self, theta: Array) -> Array:
        """Unit coordinates of parameter values, which lie along the last axis."""
        low, high = self._warp(np.transpose(self.bounds))
        return 2 * (self._warp(theta) - low) / (high - low) - 1

    def value(self, unit: Array) -> Array:
        """The inverse of `unit`; the ends are met exactly."""
        ends = np.transpose(self.bounds)
        low, high = self._warp(ends)
        theta = (low * (1 - unit) + high * (1 + unit)) / 2
        theta = self._inverted(np.where(self._logs, np.exp(np.where(self._logs, theta, 0)), theta))
        return np.where(unit <= -1, ends[0], np.where(unit >= 1, ends[1], np.clip(theta, *ends)))

    def label(self, theta: Any, digits: int = 6) -> str:
        """A parameter value in words, for messages."""
        return ", ".join(f"{name} = {value:.{digits}g}" for name, value in zip(self.names, theta, strict=True))

    def __str__(self) -> str:
        ranges = zip(self.names, self.bounds, self.scales, strict=True)
        return ", ".join(f"{name} in [{a:g}, {b:g}]{' (log)' * (scale == 'log')}" for name, (a, b), scale in ranges)

    @property
    def _logs(self) -> Array:
        return np.array(self.scales) == "log"

    def _warp(self, theta: Array) -> Array:
        return self._inverted(np.where(self._logs, np.log(np.where(self._logs, theta, 1)), theta))

    def _inverted(self, theta: Array) -> Array:
        if "reciprocal" not in self.scales:
            return theta
        chosen = np.array(self.scales) == "reciprocal"
        return np.where(chosen, 1 / np.where(chosen, theta, 1), theta)


def _words(what: str, given: Any, count: int) -> tuple[str, ...]:
    words = tuple(map(str, given)) if np.iterable(given) and not isinstance(given, str) else (str(given),)
    if len(words) != count:
        raise InputError(f"{what} has {len(words)} entries for {count} parameters. Give one for each.")
    return words
