"""The peak gain from partial fractions, by branch and bound over intervals of frequency."""

import numpy as np

from loworder.analysis.grids import log_grid, within
from loworder.analysis.peaks import Peak
from loworder.arrays import Array
from loworder.linalg.realisation import CHUNK, SchurSystem
from loworder.linalg.stacks import frobenius, gains

TERMS = 6  # of the Taylor series on an interval


def modal_peak(system: SchurSystem, band: tuple[float, float], rtol: float) -> Peak | None:
    """The largest gain in the band to within `rtol`, or None if a Hamiltonian test would be cheaper.

    On |t| <= h, G(j(w + t)) = sum_{k<K} T_k t^k + rest with |rest| <= sum_i |R_i| (h / |jw - l_i|)^K / d_i,
    where d_i is the distance from pole i to the interval. The norm of T_0 + T_1 t is convex in t, so it
    peaks at an end. An interval whose bound is below the best gain so far is dropped; the others are cut.
    """
    modes = system.modes
    poles, sizes = modes.poles, np.abs(modes.poles)
    if not poles.real.all():
        return None
    far = max(1e6 * sizes.max(), band[0])
    upper = np.flatnonzero(poles.imag > -poles.real)
    strong = poles[upper[np.argsort(modes.strengths[upper] / -np.abs(poles.real[upper]))[:24]]]
    marks = (strong.imag[:, None] + strong.real[:, None] * np.array([-2, -0.5, 0.5, 2])).ravel()
    grid = log_grid(sizes.min() / 4, 4 * sizes.max(), 10), log_grid(4 * sizes.max(), far, 3)
    edges = within(np.concatenate([*grid, marks]), (band[0], far if np.isinf(band[1]) else band[1]))
    centre, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    ends = gains(system.at(np.array([complex(0, end) for end in band])))
    best = Peak(float(ends.max()), band[int(ends.argmax())])
    budget = 1500 + 12 * len(poles) ** 2 // (8 + system.D.size)
    while len(centre):
        if (budget := budget - len(centre)) < 0:
            return None
        series, rest = _taylor(system, centre, half)
        rest += frobenius(series[2:]).sum(axis=0)
        rough = frobenius(series[:2])
        alive = rough[0] + rough[1] + rest > best.gain
        series, rest, centre, half = series[:2, alive], rest[alive], centre[alive], half[alive]
        found = gains(np.stack([series[0], series[0] + series[1], series[0] - series[1]]))
        if len(centre) and found[0].max() > best.gain:
            best = Peak(float(found[0].max()), float(centre[found[0].argmax()]))
        alive = found[1:].max(axis=0) + rest > best.gain * (1 + rtol)
        pieces = 16 if alive.sum() < 6 else 4
        offsets = (2 * np.arange(pieces) + 1) / pieces - 1
        centre, half = (
            (centre[alive, None] + half[alive, None] * offsets).ravel(),
            np.repeat(half[alive] / pieces, pieces),
        )
    if np.isinf(band[1]):  # beyond `far`, G = D + CB / (jw) + rest, and the norm is convex in 1 / w
        slope = modes.residues.sum(axis=0).reshape(1, *system.D.shape) / (1j * far)
        if gains(system.D + slope)[0] + 1.001 * (modes.strengths @ sizes) / far / far > best.gain * (1 + 2 * rtol):
            return None
    return best


def _taylor(system: SchurSystem, centre: Array, half: Array) -> tuple[Array, Array]:
    """The terms T_k h^k, of shape (TERMS, intervals, outputs, inputs), and the bound on the rest."""
    modes = system.modes
    series, rest = np.empty((TERMS, len(centre), system.D.size), complex), np.empty(len(centre))
    step, damping = max(CHUNK // 8 // len(modes.poles), 16), modes.poles.real**2
    for start in range(0, len(centre), step):
        rows = slice(start, start + step)
        offset, h = centre[rows, None] - modes.poles.imag, half[rows, None]
        inverse_square = 1 / (damping + offset**2)
        term = np.empty(offset.shape, complex)
        term.real, term.imag = -modes.poles.real * inverse_square, -offset * inverse_square
        ratio = term * (-1j * h)
        for k in range(TERMS):
            np.matmul(term, modes.residues, out=series[k, rows])
            if k < TERMS - 1:
                term *= ratio
        square = inverse_square * h**2
        rest[rows] = (
            square * square * square / np.sqrt(damping + np.maximum(np.abs(offset) - h, 0) ** 2)
        ) @ modes.strengths
    series = series.reshape(TERMS, len(centre), *system.D.shape)
    series[0] += system.D
    return series, rest
