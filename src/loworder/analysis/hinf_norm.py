"""The peak gain on the imaginary axis or the unit circle."""

import numpy as np
import scipy.linalg as la

from loworder.analysis.grids import WHOLE_AXIS, pole_grid, within
from loworder.analysis.modal_peak import modal_peak
from loworder.analysis.peaks import Peak, refine_peaks
from loworder.analysis.response import axis_points
from loworder.arrays import EPS, Array
from loworder.linalg.realisation import SchurSystem
from loworder.linalg.stacks import gains
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace
from loworder.transforms.frame import Frame, to_continuous
from loworder.transforms.schur_form import schur_system

RTOL = 2e-9


@memoised
def continuous_system(model: StateSpace) -> SchurSystem:
    """The Schur form of a dense model's proper part, after the bilinear map if it is discrete."""
    system = schur_system(model)
    return schur_system(to_continuous(StateSpace(system.A, system.B, system.C, system.D))) if model.dt else system


def peak_gain(model: StateSpace, minus: StateSpace | None = None, band: tuple[float, float] | None = None) -> Peak:
    """The largest gain of `model`, or of `model - minus`, in the band (rad/s), and where it occurs.

    This is the L-infinity norm of the proper part: it does not look at stability.
    """
    system = continuous_system(model) if minus is None else continuous_system(model) - continuous_system(minus)
    frame = Frame(model.dt)
    low, high = frame.frequencies(band or WHOLE_AXIS).tolist()
    gain, omega = _peak(system, (low, high))
    return Peak(gain, float(frame.user_frequencies(omega)))


def _peak(system: SchurSystem, band: tuple[float, float]) -> Peak:
    if not (system.B.any() and system.C.any()):
        return Peak(float(gains(system.D[None])[0]), band[0])
    if system.modes.reliable and (found := modal_peak(system, band, RTOL)):
        # The partial fractions only locate the peak: they must agree with a triangular solve there.
        point = axis_points(np.array([found.omega]))
        gain = float(gains(system.at(point, modal=False))[0])
        terms = (system.modes.strengths / np.abs(1j * min(found.omega, 1e300) - system.poles)).sum()
        if abs(gain - found.gain) <= RTOL * gain + 200 * EPS * terms:
            return Peak(gain, found.omega)
    return _level_sets(system, band)


def _level_sets(system: SchurSystem, band: tuple[float, float]) -> Peak:
    """Raise a level until the gain crosses it nowhere. Bruinsma and Steinbuch, Systems & Control Letters 14, 1990.

    No threshold decides which eigenvalues lie on the axis: the gain is tried at and between all their
    frequencies, and each local maximum is climbed. So the level only rises, and one test is usually enough.
    """

    def gain(omega: Array) -> Array:
        return gains(system.at(axis_points(omega), modal=False))

    def climb(omega: Array) -> Peak:
        places, heights = refine_peaks(gain, within(omega, band), share=0.8, rtol=rtol / 10, most=30)
        return Peak(float(heights[0]), float(places[0]))

    grid = within(pole_grid(system.poles, 6, (1,)), band)
    # A difference is known only to the rounding of its terms; a finer search would chase that noise.
    noise = 50 * EPS * gains(system.terms[0].at(axis_points(grid))).max() if system.terms else 0.0
    rtol = float(np.clip(np.nan_to_num(noise / gain(grid).max()) if noise else 0, RTOL, 1))
    best = climb(grid)
    for _ in range(30):
        if not 0 < best.gain < np.inf:
            break
        level = best.gain * (1 + rtol)
        crossings = within(np.abs(level_eigenvalues(system, level).imag), band)
        found = climb(np.concatenate([crossings, (crossings[1:] + crossings[:-1]) / 2]))
        best = max(best, found)
        if found.gain <= level:
            break
    return best


def level_eigenvalues(system: SchurSystem, level: float) -> Array:
    """The finite zeros of level^2 I - G~ G; j w is one exactly when `level` is a singular value of G(j w)."""
    n, (p, m) = len(system.A), system.D.shape
    unit = float(np.abs(system.poles).max()) or 1.0
    even = np.sqrt(la.norm(system.C) / la.norm(system.B))
    root = np.sqrt(level) * np.sqrt(unit)
    A, B, C, D = system.A / unit, system.B * (even / root), system.C / (even * root), system.D / level
    states = la.block_diag(A, -A.T)
    into, out_of = la.block_diag(B, -C.T), np.block([[C, np.zeros((p, n))], [np.zeros((m, n)), B.T]])
    ports = np.block([[D, -np.eye(p)], [-np.eye(m), D.T]])
    if np.abs(la.svdvals(D) - 1).min() > 1e-4:
        return np.asarray(unit * np.linalg.eigvals(states - into @ np.linalg.solve(ports, out_of)))
    # With the level near a singular value of D the Hamiltonian matrix is inaccurate; its pencil is not.
    null = la.qr(np.vstack([into, ports]))[0][:, p + m :]
    alpha, beta = la.eigvals(null.T @ np.vstack([states, out_of]), null[: 2 * n].T, homogeneous_eigvals=True)
    finite = np.abs(beta) > EPS * np.abs(alpha)
    return np.asarray(unit * alpha[finite] / beta[finite])
