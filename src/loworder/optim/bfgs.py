"""BFGS with a weak Wolfe line search, which also serves functions with kinks."""

from collections.abc import Callable, Iterator

import numpy as np

from loworder.arrays import Array

Function = Callable[[Array], tuple[float, Array]]  # the value, which may be inf, and the gradient


def bfgs(function: Function, x: Array, curvature: float = 1.0) -> Iterator[tuple[Array, float]]:
    """Points with ever smaller values, until the line search fails. The Hessian starts as `curvature` times I.

    Lewis and Overton, Math. Programming 141, 2013.
    """
    (value, gradient), H = function(x), np.eye(len(x)) / curvature
    while (found := _line_search(function, x, value, gradient, -H @ gradient)) is not None:
        step, value, new = found
        change = new - gradient
        x, gradient = x + step, new
        yield x, value
        if (product := step @ change) > 0:
            pushed = H @ change / product
            half = np.outer(step, step * (1 + change @ pushed) / (2 * product) - pushed)
            H += half + half.T


def _line_search(
    function: Function, x: Array, value: float, gradient: Array, direction: Array
) -> tuple[Array, float, Array] | None:
    """A step that lowers the value and, if one can be found, flattens the slope."""
    slope, low, high, length, found = gradient @ direction, 0.0, np.inf, 1.0, None
    for _ in range(30):
        if not -slope * length > 1e-14 * abs(value):
            break
        trial, new = function(x + length * direction)
        if trial <= value + 1e-4 * length * slope:
            low, found = length, (length * direction, trial, new)
            if new @ direction >= 0.9 * slope:
                break
        else:
            high = length
        length = 3 * low if high == np.inf else (low + high) / 2 if low else high / 3
    return found
