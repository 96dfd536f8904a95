"""What data say about the frequencies between their samples.

A sharp resonance that falls between two samples can cancel the noise on one of them at no cost in sampled error,
and leave a spike in the model. A true resonance shows in the steps between its neighbours, so those set the allowance.
"""

from typing import NamedTuple

import numpy as np

from loworder.analysis.grids import around
from loworder.arrays import Array
from loworder.linalg.stacks import gains
from loworder.methods.frequency.pole_residue import distinct
from loworder.problem.sampler import Samples, scalar_weights

STEPS = 6.0  # a resonance may rise this many times the largest step nearby


class Corridor(NamedTuple):
    """At each frequency a model should stay within `radius` of `centre`."""

    omega: Array
    centre: Array
    radius: Array

    def excursion(self, values: Array) -> float:
        """The largest distance of these values from the centre, in radii."""
        return float((gains(values - self.centre) / self.radius).max(initial=0)) if len(self.omega) else 0.0


def hidden(omega: Array, poles: Array) -> Array:
    """A mask of the resonances that have no sample within their half-width."""
    k = np.searchsorted(omega, poles.imag)
    nearest = np.minimum(*(np.abs(omega[np.clip(k + side, 0, len(omega) - 1)] - poles.imag) for side in (-1, 0)))
    return np.asarray((poles.imag > -poles.real) & (nearest > -poles.real))


def corridor(samples: Samples, poles: Array, error: float) -> Corridor:
    """The corridor around the resonances that these samples do not resolve, for a model with this weighted error.

    It leaves out gaps in the data, where a straight line means nothing.
    """
    known, G, last = samples.omega, samples.G, len(samples.omega) - 1
    poles = distinct(poles[hidden(known, poles)])
    omega = np.unique(around(poles, (0.5, 1, 2)))
    omega = omega[(omega > known[0]) & (omega < known[-1])]
    k = np.searchsorted(known, omega)
    ends = np.clip(k + np.arange(-2, 2)[:, None], 0, last)
    widths = np.diff(known[ends], axis=0)
    regular = widths[1] <= 4 * np.maximum(widths[0], widths[2])
    omega, ends, width = omega[regular], ends[:, regular], widths[1, regular]
    share = ((omega - known[ends[1]]) / width)[:, None, None]
    steps = gains(np.diff(G[ends], axis=0)).max(axis=0, initial=0)
    weights = scalar_weights(samples.take(ends[1:3].ravel())).reshape(2, len(omega)).min(axis=0)
    radius = STEPS * steps + 2 * error / (weights + 1e-300) + 1e-300
    return Corridor(omega, (1 - share) * G[ends[1]] + share * G[ends[2]], radius)
