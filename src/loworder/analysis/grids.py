"""Sets of frequencies on which a response shows all that it does."""

import math
from collections.abc import Callable

import numpy as np

from loworder.arrays import Array
from loworder.linalg.stacks import frobenius

WHOLE_AXIS = (0.0, np.inf)
FAR = 1e40  # in the working frame, the finite frequency at which a model is evaluated in place of infinity
TOP = 1e15  # in the working frame, a sample from here on is one at infinity


def on_axis(omega: Array) -> Array:
    """j omega, finite."""
    return 1j * np.minimum(omega, FAR)


def interior(omega: Array) -> Array:
    """The working frequencies that stand neither for 0 nor for infinity."""
    return omega[(omega > 0) & (omega < TOP)]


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


def resolve(sample: Callable[[Array], Array], omega: Array) -> Array:
    """A grid on which `sample` is close to piecewise linear: `omega`, halved wherever it is not."""
    values, rtol, most = sample(omega).reshape(len(omega), -1), 0.03, 1500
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


def spanning(omega: Array, values: Array, most: int) -> Array:
    """The indices of at most `most` samples: up to half follow the curve of `values`, the rest are evenly spread."""
    if len(omega) <= most:
        return np.arange(len(omega))
    rows = thinned(omega, values, most // 2)
    return np.union1d(rows, np.linspace(0, len(omega) - 1, max(most - len(rows), 2)).astype(int))


def beyond(omega: Array, density: int = 1) -> Array:
    """Frequencies outside the span of `omega`, with 0 and inf, closest together at its ends."""
    low, high, points = omega[0], omega[-1], [np.zeros(0)]
    steps = log_grid(0.02, 100, 4 * density) * ((high - low) / high if 0 < high < np.inf and low < high else 1)
    if low > 0:
        points += [low / (1 + steps), np.zeros(1)]
    if high < TOP:
        points += [(high or 1.0) * (1 + steps), np.array([np.inf])]
    return np.concatenate(points)
