"""Whether a model is bounded real or positive real, and on which bands it is not.

A stable G is bounded real if I - G~ G >= 0 on the axis, and positive real if G + G~ >= 0 there. Either matrix
can lose definiteness only at one of its zeros, which are the eigenvalues of a Hamiltonian pencil.
Boyd, Balakrishnan and Kabamba, Math. Control Signals Systems 2, 1989; Grivet-Talocia, IEEE TCAS-I 51(9), 2004.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from loworder.analysis.grids import WHOLE_AXIS, pole_grid, within
from loworder.analysis.hinf_norm import continuous_system
from loworder.analysis.lossless import lossless_constant, polynomial_fault
from loworder.analysis.peaks import highest_maxima, local_maxima
from loworder.analysis.response import axis_points
from loworder.arrays import Array
from loworder.linalg.realisation import SchurSystem
from loworder.linalg.stacks import adjoint, frobenius, gains
from loworder.systems.samples import FrequencyData
from loworder.systems.statespace import StateSpace
from loworder.transforms.frame import Frame
from loworder.transforms.schur_form import pole_sides
from loworder.transforms.split import split

BOUNDED, POSITIVE = "bounded-real", "positive-real"
RTOL = 1e-9  # a violation below this share of the response counts as rounding


@dataclass(frozen=True, kw_only=True)
class Passivity:
    """The outcome of a passivity test. It is true if the model is passive.

    Attributes:
        passive: The verdict.
        kind: "bounded-real" or "positive-real".
        violation: The largest gain minus 1, or minus the least eigenvalue of (G + G*) / 2. A negative value is
            the margin; inf means that a pole or a polynomial term is at fault.
        omega: The frequency of `violation` in rad/s; NaN where that is inf.
        bands: The intervals (low, high), in rad/s, on which the model is active.
        sampled: Whether the verdict rests on samples: those of data, or those that check a large model's surrogate.
        reason: Why the model is not passive, in words; empty if it is.
    """

    passive: bool
    kind: str
    violation: float
    omega: float = np.nan
    bands: tuple[tuple[float, float], ...] = ()
    sampled: bool = False
    reason: str = ""

    def __bool__(self) -> bool:
        return self.passive


class Scan(NamedTuple):
    """The excess of a stable continuous model along the axis, with its local maxima climbed."""

    omega: Array
    excess: Array
    slack: Array  # what rounding can explain

    @property
    def active(self) -> Array:
        return self.excess > self.slack

    @property
    def peaks(self) -> Array:
        """The indices of the local maxima, highest first."""
        return highest_maxima(self.excess)


def excess(values: Array, kind: str) -> Array:
    """How far each matrix of a stack is from passive; negative where it is strictly so."""
    if kind == BOUNDED:
        return gains(values) - 1
    return -np.linalg.eigvalsh((values + adjoint(values)) / 2)[:, 0]


def clipped(values: Array, kind: str) -> Array:
    """The nearest passive matrix to each of a stack."""
    if kind == BOUNDED:
        U, sizes, Vh = np.linalg.svd(values, full_matrices=False)
        return np.asarray((U * np.minimum(sizes, 1)[:, None]) @ Vh)
    sizes, U = np.linalg.eigh((values + adjoint(values)) / 2)
    return np.asarray(values - (U * np.minimum(sizes, 0)[:, None]) @ adjoint(U))


def passivity(model: StateSpace | FrequencyData, kind: str, rtol: float = RTOL) -> Passivity:
    """Test a dense model at every frequency, or data on their samples."""
    if isinstance(model, FrequencyData):
        found = Scan(model.omega, excess(model.response, kind), _slack(model.response, kind, rtol, 0.0))
        first, last = _runs(found.active)
        return _verdict(kind, found, model.omega[first], model.omega[last], sampled=True)
    stable, fault = lossy_part(model, kind)
    if fault:
        return Passivity(passive=False, kind=kind, violation=np.inf, reason=fault)
    system, frame = continuous_system(stable), Frame(model.dt)
    found = scan(system, kind, rtol)
    first, last = _runs(found.active)
    low, high = (frame.user_frequencies(_edges(system, kind, found, k, side)) for k, side in ((first, -1), (last, 1)))
    return _verdict(kind, found._replace(omega=frame.user_frequencies(found.omega)), low, high)


def scan(system: SchurSystem, kind: str, rtol: float = RTOL, proved: bool = True) -> Scan:
    """The excess on a grid that resolves the poles. If `proved`, the grid has a point in every active band.

    No threshold decides which eigenvalues lie on the axis: the excess is tried at and between all of them.
    """
    omega = within(pole_grid(system.poles, 12, (0.3, 0.7, 1.2, 2, 4)), WHOLE_AXIS)
    values = system.at(axis_points(omega))
    size = float(frobenius(values).max())
    if proved and system.B.any() and system.C.any():
        zeros = np.unique(np.abs(_zeros(system, kind, rtol if kind == BOUNDED else 1e-4 * rtol * size).imag))
        between = (zeros[1:] + zeros[:-1]) / 2, np.sqrt(zeros[1:]) * np.sqrt(zeros[:-1]), 2 * zeros[-1:], zeros[:1] / 2
        omega = within(np.concatenate([omega, zeros, *between]), WHOLE_AXIS)
        omega = omega[np.append(True, omega[:-1] < omega[1:] * (1 - 1e-12))]
        values = system.at(axis_points(omega))
    heights = excess(values, kind)
    tops = _climb(lambda points: excess(system.at(axis_points(points)), kind), omega, heights)
    at_tops = system.at(axis_points(tops))
    omega, order = np.unique(np.concatenate([omega, tops]), return_index=True)
    slack = _slack(np.concatenate([values, at_tops]), kind, rtol, size)
    return Scan(omega, np.concatenate([heights, excess(at_tops, kind)])[order], slack[order])


def _slack(values: Array, kind: str, rtol: float, size: float) -> Array:
    return np.full(len(values), rtol) if kind == BOUNDED else rtol * (frobenius(values) + 1e-3 * size)


def _climb(height: Callable[[Array], Array], omega: Array, heights: Array) -> Array:
    """The tops of the local maxima that are the highest or could reach zero, by shrinking their brackets."""
    k = local_maxima(heights)
    k = k[(k > 0) & (k < len(omega) - 2)]
    reach = heights[k] + 4 * (heights[k] - np.minimum(heights[k - 1], heights[k + 1]))
    k = k[np.argsort(-reach, kind="stable")[: min((reach >= min(heights.max(), 0)).sum(), 400)]]
    top, below, above = omega[k], omega[k] - omega[k - 1], omega[k + 1] - omega[k]
    best = heights[k]
    for _ in range(16 * bool(len(k))):
        below, above = below / 2, above / 2
        left, right = height(np.concatenate([top - below, top + above])).reshape(2, -1)
        down, up = (left > best) & (left >= right), (right > best) & (right > left)
        top, best = top - below * down + above * up, np.maximum(best, np.maximum(left, right))
        below, above = np.where(up, above, below), np.where(down, below, above)
    return top


def _zeros(system: SchurSystem, kind: str, level: float) -> Array:
    """Points that include every j w at which the excess has the value `level`.

    The pencil is shifted and inverted. That needs no inverse of I - D'D or D + D', which are often singular,
    and costs a tenth of the QZ algorithm.
    """
    n, (p, m) = len(system.A), system.D.shape
    sizes = np.abs(system.poles)
    unit = float(np.sqrt(sizes.min()) * np.sqrt(sizes.max()))
    gain = 1 + level if kind == BOUNDED else float(frobenius(system.at(np.array([unit, 2j * unit]))).max()) or 1.0
    even, root = np.sqrt(la.norm(system.C) / la.norm(system.B)), np.sqrt(gain) * np.sqrt(unit)
    A, B, C, D = system.A / unit, system.B * (even / root), system.C / (even * root), system.D / gain
    if kind == BOUNDED:
        into, out_of = la.block_diag(B, -C.T), la.block_diag(C, B.T)
        ports = np.block([[D, -np.eye(p)], [-np.eye(m), D.T]])
    else:
        into, out_of, ports = np.vstack([B, -C.T]), np.hstack([C, B.T]), D + D.T + 2 * level / gain * np.eye(m)
    inverses = []
    for shift in (0.7390851, 1.3247180, 3.3598857):
        pencil = np.block([[la.block_diag(A, -A.T) - shift * np.eye(2 * n), into], [out_of, ports]])
        factors, pivots, singular = la.lapack.dgetrf(pencil)
        inverse = la.lapack.dgetri(factors, pivots)[0][: 2 * n, : 2 * n]
        inverses.append((np.inf if singular else np.abs(inverse).max(), shift, inverse))
        if inverses[-1][0] < 1e3:  # a larger one means that the shift is near a zero
            break
    size, shift, inverse = min(inverses, key=lambda found: found[0])
    if not size < np.inf:  # singular everywhere: the model is lossless in some direction
        return np.zeros(0, complex)
    values = np.linalg.eigvals(inverse)
    return np.asarray(unit * (shift + 1 / values[np.abs(values) > 1e-30]))


def lossy_part(model: StateSpace, kind: str) -> tuple[StateSpace, str]:
    """The stable model with the same excess, and what is wrong with the other parts."""
    parts = split(model)
    if count := int((pole_sides(model) > 0).sum()):
        return parts.stable, f"it has {count} unstable pole{'s' * (count > 1)}"
    if kind == BOUNDED and parts.kept:
        cause = "is improper" if parts.polynomial is not None else "has poles on the stability boundary"
        return parts.stable, f"it {cause}"
    if parts.polynomial is not None and (fault := polynomial_fault(parts.polynomial)):
        return parts.stable, fault
    if parts.unstable is None:
        return parts.stable, ""
    constant = lossless_constant(parts.unstable, parts.stable)
    if constant is None:
        return parts.stable, "a pole on the stability boundary is multiple, or its residue is not positive semidefinite"
    return replace(parts.stable, D=parts.stable.D + constant), ""


def _runs(active: Array) -> tuple[Array, Array]:
    """The first and the last index of each run of true values."""
    steps = np.diff(active.astype(int), prepend=0, append=0)
    return np.flatnonzero(steps > 0), np.flatnonzero(steps < 0) - 1


def _edges(system: SchurSystem, kind: str, found: Scan, k: Array, side: int) -> Array:
    """Where the bands that hold the points k end on this side, by bisection."""
    inside, outside = found.omega[k], found.omega[np.clip(k + side, 0, len(found.omega) - 1)]
    for _ in range(40 * bool(len(k))):
        middle = np.minimum((inside + outside) / 2, 4 * np.minimum(inside, outside) + found.omega[1])
        active = excess(system.at(axis_points(middle)), kind) > found.slack[k]
        inside, outside = np.where(active, middle, inside), np.where(active, outside, middle)
    return inside


def _verdict(kind: str, found: Scan, low: Array, high: Array, sampled: bool = False) -> Passivity:
    worst = int(np.argmax(np.where(found.active | ~found.active.any(), found.excess, -np.inf)))
    violation, omega, reason = float(found.excess[worst]), float(found.omega[worst]), ""
    if len(low):
        what = "its gain exceeds 1 by" if kind == BOUNDED else "its Hermitian part falls below 0 by"
        reason = f"{what} {violation:.4g} at {omega:.6g} rad/s"
    bands = tuple(zip(low.tolist(), high.tolist(), strict=True))
    return Passivity(
        passive=not bands, kind=kind, violation=violation, omega=omega, bands=bands, sampled=sampled, reason=reason
    )
