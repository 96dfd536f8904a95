"""The choice of ADI shifts from the poles of the projected model."""

from collections.abc import Iterable

import numpy as np

from loworder.arrays import Array
from loworder.linalg.adi import Shift

STRIDE = 200.0  # between shifts that explore the spectrum
APART = 0.02  # shifts of one round damp each other no more than this, so that they combine without loss of digits


def damping(shifts: Iterable[Shift], poles: Array) -> Array:
    """The factor by which these shifts have reduced the residual of each stable pole."""
    factor = np.ones(len(poles))
    for point, repeats in shifts:
        for q in {point, point.conjugate()}:
            factor *= np.abs((poles + q.conjugate()) / (poles - q)) ** repeats
    return factor


def first_shifts(radius: float, repeats: int) -> list[Shift]:
    """Real shifts over seven decades below the fastest pole; the lowest reveals the slow end of the spectrum."""
    return [Shift(complex(radius / 3 * STRIDE**-k), repeats) for k in range(4)]


def shifts_at_poles(poles: Array, weights: Array, count: int, repeats: int, real: bool) -> list[Shift]:
    """Mirror images of the poles with the largest `weights`, each allowing for the shifts chosen before it.

    A real shift costs less than half of a complex one, so it serves for every well damped pole.
    """
    unstable = poles.real >= 0
    poles = -np.maximum(np.abs(poles.real), 1e-12 * np.abs(poles)) + 1j * np.abs(poles.imag)
    weights, chosen = weights * (poles != 0), list[Shift]()
    while len(chosen) < count and weights.max(initial=0) > 0:
        k = int(weights.argmax())
        point = -poles[k].conjugate() + 0.3 * unstable[k] * abs(poles[k].real)
        shift = Shift(complex(abs(point)), repeats) if real or point.imag < point.real else Shift(complex(point))
        weights[k] = 0
        if damping(chosen, np.array([-shift.point]))[0] >= APART:
            chosen.append(shift)
            weights = weights * damping([shift], poles) ** 2
    return chosen


def shifts_in_gaps(used: Iterable[Shift], poles: Array, omega: Array, doubt: Array, count: int) -> list[Shift]:
    """Shifts close to the axis, in those gaps between the frequencies `used` where `doubt` is largest.

    They make a band converge without resolving the resonances outside it.
    """
    edges = np.unique([omega[0], omega[-1], *(q.imag for q, _ in used if omega[0] < q.imag < omega[-1])])
    gap = np.clip(np.searchsorted(edges, omega), 1, len(edges) - 1)
    places = []
    for k in np.unique(gap):
        low, high, inside = edges[k - 1], edges[k], np.flatnonzero(gap == k)
        worst = inside[doubt[inside].argmax()]
        room = 0.2 * min(high - low, 2 * low or np.inf)
        places.append((doubt[worst], np.clip(omega[worst], low + room * (k > 1), high - room * (k < len(edges) - 1))))
    chosen: list[Shift] = []
    for size, frequency in sorted(places, reverse=True)[:count]:
        offset = max(0.5 * np.abs(poles - 1j * frequency).min(), 1e-9 * frequency)
        offset = min(offset, omega[-1] - omega[0])
        shift = Shift(complex(offset, frequency) if frequency > offset else complex(offset))
        if size >= 1e-3 * doubt.max() and damping(chosen, np.array([-shift.point]))[0] >= APART:
            chosen.append(shift)
    return chosen
