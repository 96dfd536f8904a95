"""A lower bound for a large model on a band or under weights, from a few samples of the model itself."""

import numpy as np

from loworder.analysis.bounds.loewner import loewner_bounds
from loworder.arrays import Array
from loworder.linalg.stacks import gains
from loworder.problem.surrogate.select import Surrogate

NOISE = 1e-9  # of the largest sample: the rounding error allowed for the sparse solves
SPARE = 3  # samples beyond the fewest that prove anything


def sampled_floor(found: Surrogate, order: int) -> float:
    """No stable part of this order is closer in the weighted H-infinity norm; 0 if the proof would cost too much.

    The surrogate only chooses the frequencies. Each takes a factorisation, and there may be as many as it took itself.
    """
    growth, latest = found.growth, found.round
    count = order // min(found.model.inputs, found.model.outputs) + 1 + SPARE
    omega = np.setdiff1d(np.intersect1d(latest.omega, growth.off_the_poles(latest.omega, latest)), [0])
    if count > min(len(latest.adi.shifts), len(omega)):
        return 0.0
    values, weights = latest.at(omega), growth.emphasis.sides(omega)

    def bound(rows: Array, samples: Array) -> float:
        bounds = loewner_bounds(omega[rows], samples, *(None if side is None else side[rows] for side in weights))
        return float(bounds[order]) if order < len(bounds) else 0.0

    # The start divides the path of the weighted response evenly; then each point moves while that helps.
    path = np.cumsum(np.sqrt(growth.emphasis.gains(omega, np.diff(values, axis=0, prepend=values[:1]))))
    places = np.searchsorted(path, np.linspace(0, path[-1], count)) - np.arange(count)
    rows = np.clip(np.maximum.accumulate(places), 0, len(omega) - count) + np.arange(count)
    best = bound(rows, values[rows])
    for share in (0.5, 0.5, 0.5, 0.25, 0.25, 0.1):
        for k in range(count):
            for neighbour in np.r_[-1, rows, len(omega)][[k, k + 2]]:
                trial = rows.copy()
                trial[k] += int(share * (neighbour - rows[k]))
                if trial[k] != rows[k] and (value := bound(trial, values[trial])) > best:
                    rows, best = trial, value
                    break
    if not best or not np.isfinite(samples := growth.sample(omega[rows])).all():
        return 0.0
    size = (growth.emphasis.weight(omega[rows]) * gains(samples)).max()
    return max(bound(rows, samples) - max(NOISE, 10 * latest.adi.noise) * float(size), 0.0)
