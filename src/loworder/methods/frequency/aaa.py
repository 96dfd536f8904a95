"""AAA: a barycentric interpolant whose support points are chosen greedily where the error is largest.

SciPy's routine fits one complex function. It is run on the samples and their conjugates, for several channels on
one mix of all entries. Its poles are paired and mirrored into the left half plane, and the residues of every entry
follow by least squares. Nakatsukasa, Sete and Trefethen, SIAM J. Sci. Comput. 40(3), 2018.
"""

import warnings
from collections.abc import Iterator

import numpy as np
from scipy.interpolate import AAA

from loworder.analysis.grids import TOP
from loworder.arrays import Array
from loworder.methods.frequency.samples import check_enough, fitting_samples
from loworder.methods.frequency.vector_fit import (
    best_of,
    fit_residues,
    needed_pins,
    pole_counts,
    stable_half,
    within_order,
)
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.problem.sampler import Samples
from loworder.systems.statespace import StateSpace


def aaa(problem: Problem, run: Run) -> Candidate:
    """The best of a few degrees. Support points do not come in pairs, so a higher one may hold the better poles."""
    order, pins = problem.order, needed_pins(problem)
    samples = fitting_samples(problem.sampler, order)
    check_enough(samples, order)
    counts = sorted({count + extra for count in pole_counts(samples, order) for extra in range(3)})

    def models() -> Iterator[StateSpace]:
        for done, count in enumerate(counts):
            run.report("Choosing support points", done / len(counts))
            fit = fit_residues(samples, aaa_poles(samples, count), pins)
            yield within_order(fit, order, samples, pins)

    return best_of(problem, run, models())


def aaa_poles(samples: Samples, count: int) -> Array:
    """At most `count` stable poles, with one of each conjugate pair."""
    omega, rows = np.unique(samples.omega, return_index=True)
    omega, rows = omega[omega < TOP], rows[omega < TOP]
    mixed = samples.G[rows].reshape(len(rows), -1) @ np.cos(np.arange(samples.G[0].size) * 2.4)
    points, values = (np.concatenate([part, part[omega > 0].conj()]) for part in (1j * omega, mixed))
    if not count or len(points) < 3 or not values.any():
        return np.zeros(0, complex)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # it says that the terms ran out, which is how it is stopped
        poles = AAA(points, values, rtol=1e-14, max_terms=min(count, len(points) // 2) + 1, clean_up=False).poles()
    return stable_half(_paired(poles[np.isfinite(poles)][:count]), omega)


def _paired(poles: Array) -> Array:
    """Each pole averaged with the mirror image of its partner; one that has none becomes real."""
    poles, found = -np.abs(poles.real) + 1j * poles.imag, []
    gaps = np.abs(poles[:, None] - poles.conj()) / (np.abs(poles)[:, None] + np.abs(poles) + 1e-300)
    while gaps.min(initial=np.inf) < np.inf:
        i, j = np.unravel_index(gaps.argmin(), gaps.shape)
        mean = (poles[i] + poles[j].conj()) / 2
        found.append(-abs(poles[i]) if i == j else complex(mean.real, abs(mean.imag)))
        gaps[[i, j]] = gaps[:, [i, j]] = np.inf
    return np.array(found, complex)
