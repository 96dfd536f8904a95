"""The local maxima of a gain along the frequency axis."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from loworder.arrays import Array


class Peak(NamedTuple):
    """A largest gain and its frequency."""

    gain: float
    omega: float


def local_maxima(values: Array) -> Array:
    """The indices at which `values` rises and then does not; the ends count."""
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    return np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))


def highest_maxima(values: Array, most: int | None = None, floor: float = -np.inf) -> Array:
    """The indices of the `most` highest local maxima that reach `floor`, highest first."""
    k = local_maxima(values)
    k = k[values[k] >= floor]
    return k[np.argsort(-values[k], kind="stable")[:most]]


def refine_peaks(
    gain: Callable[[Array], Array],
    omega: Array,
    values: Array | None = None,
    *,
    share: float = 0.7,
    rtol: float = 1e-6,
    most: int = 200,
) -> tuple[Array, Array]:
    """The frequencies and heights of the local maxima above `share` of the largest, highest first.

    `omega` is rising and distinct. Each round asks `gain` for two points for each unfinished peak:
    the top of the parabola through its neighbours, and a point that shrinks its wider side.
    """
    values = gain(omega) if values is None else values
    for _ in range(60):
        top, k = values.max(), local_maxima(values)
        k = k[(k > 0) & (k < len(omega) - 1) & (values[k] >= share * top)]
        k = k[np.isfinite(omega[k + 1])]
        if not 0 < top < np.inf or not len(k):
            break
        k = k[np.argsort(-values[k], kind="stable")[:most]]
        left, right = omega[k] - omega[k - 1], omega[k + 1] - omega[k]
        rise, fall = (values[k] - values[k - 1]) / top, (values[k] - values[k + 1]) / top
        wide = np.maximum(left, right)
        bend = (rise / left + fall / right) / (left + right)
        step = (rise / left - bend * left) / (2 * bend)
        room = np.where(wide < 0.02 * omega[k], 1, 10) * bend * wide**2  # what the peak could still gain
        active = (room > 4 * rtol) & (wide > 1e-14 * omega[k])
        probe = np.where(right > left, 1, -1) * np.minimum(np.maximum(2.5 * np.abs(step), 0.15 * wide), 0.5 * wide)
        fresh = np.setdiff1d(np.concatenate([(omega[k] + step)[active], (omega[k] + probe)[active]]), omega)
        if not len(fresh):
            break
        order = np.argsort(omega := np.concatenate([omega, fresh]))
        omega, values = omega[order], np.concatenate([values, gain(fresh)])[order]
    k = highest_maxima(values, most, share * values.max())
    return omega[k], values[k]
