"""The samples on which a fit of some order is made."""

import numpy as np

from loworder.analysis.grids import thinned
from loworder.errors import InputError
from loworder.problem.sampler import Sampler, Samples


def fitting_samples(sampler: Sampler, count: int, most: int = 2000) -> Samples:
    """Samples for a fit with `count` poles: at most about `most` of a long record, and enough of a function."""
    grid = sampler.grid
    while not sampler.fixed and len(grid.omega) < 3 * count + 10:
        finite = grid.omega[np.isfinite(grid.omega)]
        between = (finite[1:] + finite[:-1]) / 2 if len(finite) > 1 else finite + np.array([0.5, 2.0])
        if len(omega := np.union1d(grid.omega, between)) == len(grid.omega):
            break
        grid = sampler.at(omega)
    if len(grid.omega) <= (most := max(most, 20 * count)):
        return grid
    even = np.linspace(0, len(grid.omega) - 1, most // 2).astype(int)
    return grid.take(np.union1d(even, thinned(grid.omega, grid.error(0.0), most // 2)))


def check_enough(samples: Samples, order: int) -> None:
    """Refuse an order that the samples cannot determine."""
    (p, m), count = samples.G.shape[1:], len(np.unique(samples.omega))
    if order > (most := max(2 * count * p * m - p * m, 0) // (p + m)):
        raise InputError(
            f"{count} frequenc{'ies' if count > 1 else 'y'} cannot determine a model of order {order}. "
            f"Ask for order {most} or less, or give more samples."
        )
