"""Frequency grids that resolve a response, and the local maxima of a gain on them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from loworder.arrays import Array
from loworder.linalg.stacks import frobenius

WHOLE_AXIS = (0.0, np.inf)


class Peak(NamedTuple):
    """A largest gain and its frequency."""

    gain: float
    omega: float


def within(omega: Array, band: tuple[float, float]) -> Array:
    """The distinct frequencies inside the band, rising, with the band's two ends."""
    return np.unique(np.concatenate([omega[(omega > band[0]) & (omega < band[1])], band]))


def log_grid(low: float, high: float, per_decade: float) -> Array:
    """Geometrically spaced points from `low` to `high`."""
    first, last = math.log(low), math.log(high)
    return np.exp(np.linspace(first, last, int((last - first) / math.log(10) * per_decade) + 2))


def around(poles: Array, offsets: tuple[float, ...] = (0.5, 1, 2, 4)) -> Array:
    """Each resonant frequency of continuous-time poles, and points `offsets` half-widths to both sides."""
    poles = poles[poles.imag > np.abs(poles.real)]
    steps = np.concatenate([[0], offsets, np.negative(offsets)])
    points = (poles.imag[:, None] + np.abs(poles.real)[:, None] * steps).ravel()
    return points[points > 0]


def pole_grid(poles: Array, per_decade: float = 12, offsets: tuple[float, ...] = (0.5, 1, 2, 4)) -> Array:
    """Frequencies that resolve any response with these continuous-time poles."""
    sizes = np.abs(poles[poles != 0])
    low, high = (sizes.min(), sizes.max()) if len(sizes) else (1.0, 1.0)
    tails = [low / 300, low / 30, high * 30, high * 300]
    return np.concatenate([tails, log_grid(low / 8, high * 8, per_decade), around(poles, offsets)])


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


def resolve(sample: Callable[[Array], Array], omega: Array, rtol: float = 0.03, most: int = 1500) -> Array:
    """A grid on which `sample` is close to piecewise linear: `omega`, halved wherever it is not."""
    values = sample(omega).reshape(len(omega), -1)
    pending = np.isfinite(omega[1:]) & (omega[:-1] > 0)
    while pending.any() and len(omega) < most:
        k = np.flatnonzero(pending)[: most - len(omega)]
        middle = np.sqrt(omega[k]) * np.sqrt(omega[k + 1])
        found = sample(middle).reshape(len(k), -1)
        size = np.abs(found).max(axis=1) + 1e-3 * np.abs(values).max()
        bent = np.abs(found - (values[k] + values[k + 1]) / 2).max(axis=1) > rtol * size
        pending[k] = bent = bent & (omega[k + 1] > omega[k] * (1 + 1e-9))
        omega, values = np.insert(omega, k + 1, middle), np.insert(values, k + 1, found, axis=0)
        pending = np.insert(pending, k + 1, bent)
    return omega


def thinned(omega: Array, errors: Array, most: int) -> Array:
    """At most about `most` indices, evenly spread along the curve that the error draws over log frequency."""
    size = frobenius(errors).max() or 1.0
    moves = frobenius(np.diff(errors, axis=0)) / size / 0.25
    decades = np.nan_to_num(np.diff(np.log10(omega)), posinf=1, neginf=1)
    length = np.concatenate([[0], np.cumsum(np.minimum(moves + 6 * decades, 1))])
    marks = np.floor(length * min(1, most / max(length[-1], 1)) + 1e-9)
    return np.unique(np.concatenate([np.unique(marks, return_index=True)[1], [len(omega) - 1]]))
