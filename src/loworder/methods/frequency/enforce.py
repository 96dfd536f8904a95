"""The nearest passive model with the same poles, by cutting planes.

The model is linear in its residues. Each singular vector pair (u, v) with a gain above 1 at some frequency gives
a cut Re u* H v <= 1 that every passive model meets, and likewise each negative eigenvalue of H + H*. The least
weighted change under all cuts so far comes from its dual, a non-negative least-squares problem with one unknown
for each cut. Kelley, J. SIAM 8(4), 1960; Gustavsen, IEEE Trans. Advanced Packaging 31(1), 2008.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from scipy.optimize import nnls

from loworder.analysis.grids import beyond, on_axis, pole_grid
from loworder.analysis.passivity import BOUNDED, Scan, excess, scan
from loworder.analysis.response import response
from loworder.arrays import Array
from loworder.linalg.stacks import adjoint, frobenius, real_rows
from loworder.linalg.svd import thin_svd
from loworder.methods.frequency.linear_fit import state_response
from loworder.methods.frequency.pole_residue import PoleResidue, distinct, fractions
from loworder.problem.pins import Pin, pin_points
from loworder.problem.sampler import Samples, scalar_weights
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import schur_system

MOST_CUTS = 400  # new ones in a round
STRICT = 1e-10  # the test's tolerance here, so that undoing the frame cannot turn the verdict


def anchor(pins: Sequence[Pin], kind: str, shape: tuple[int, ...]) -> Array | None:
    """A strictly passive constant that meets the pins, if there is one."""
    value = pins[0].value if pins else np.zeros(shape) if kind == BOUNDED else 1e6 * np.eye(shape[0])
    same = all(np.array_equal(pin.value, value) for pin in pins)
    return value if same and excess(value[None], kind)[0] < -1e-6 else None


def blended(model: StateSpace, kind: str, pins: Sequence[Pin] = ()) -> StateSpace | None:
    """The model moved towards its `anchor` until the Hamiltonian test finds it passive; None without an anchor."""
    constant = anchor(pins, kind, model.D.shape)
    for attempt in range(6):
        found = scan(schur_system(model), kind, STRICT, proved=attempt > 0)
        if not found.active.any():
            if attempt:
                return model
        elif constant is None:
            return None
        else:
            over = 1.001 * found.excess.max() + 10 * found.slack[found.excess.argmax()]
            share = over / (over - excess(constant[None], kind)[0])
            model = replace(model, C=(1 - share) * model.C, D=(1 - share) * model.D + share * constant)
    return None


class _Cuts(NamedTuple):
    """sum(Re(outer(a[k], b[k])) * change) <= room[k], for the whitened change of the coefficients."""

    a: Array
    b: Array
    room: Array


@dataclass(frozen=True, eq=False)
class _Residues:
    """The coefficients in which a model is linear: all residues of common poles, or else [C D]'."""

    start: StateSpace | PoleResidue
    symmetric: bool

    def rows(self, points: Array) -> Array:
        """Shape (points, columns of the response that they serve, coefficients)."""
        if isinstance(self.start, PoleResidue):
            return fractions(self.start.poles, points)[:, None]
        return state_response(self.start, points).swapaxes(1, 2)

    def factors(self, points: Array, u: Array, v: Array) -> tuple[Array, Array]:
        """a and b with Re u* H v = sum(Re(outer(a, b)) * coefficients)."""
        if isinstance(self.start, StateSpace):
            return np.einsum("km,kmn->kn", v, self.rows(points)), u.conj()
        both = u.conj()[:, :, None] * v[:, None, :]
        return self.rows(points)[:, 0], ((both + both.swapaxes(1, 2)) / 2 if self.symmetric else both).reshape(
            len(u), -1
        )

    def model(self, change: Array) -> StateSpace:
        start = self.start
        if isinstance(start, PoleResidue):
            return PoleResidue(start.poles, start.coefficients + change.reshape(start.coefficients.shape)).model()
        return replace(start, C=start.C + change[: start.order].T, D=start.D + change[start.order :].T)


def enforced(
    start: StateSpace | PoleResidue,
    kind: str,
    samples: Samples,
    pins: Sequence[Pin] = (),
    symmetric: bool = False,
    rough: bool = False,
) -> StateSpace | None:
    """A passive model near `start` on the weighted samples, with its values at the pins; None if none is found.

    Only a `PoleResidue` can be kept `symmetric`. A `rough` result is untested, and may be active by about its error.
    """
    residues = _Residues(start, symmetric)
    model = start.model() if isinstance(start, PoleResidue) else start
    weights, size = scalar_weights(samples), float(frobenius(samples.G).max()) or 1.0
    misfit = float((weights * frobenius(samples.G - response(model, samples.omega))).max() / weights.max())
    whiten = _whitening(residues, model, samples, max(misfit / size, 1e-9), pins)
    enough = 0.005 * misfit if anchor(pins, kind, model.D.shape) is not None else 0.0
    cuts, change = None, np.zeros((whiten.shape[1], model.D.size if isinstance(start, PoleResidue) else model.outputs))
    for _ in range(60):
        found = scan(schur_system(model), kind, STRICT, proved=False)
        if rough and found.excess.max() <= misfit / 4:
            break
        if not found.active.any() or found.excess.max() <= enough:
            if (passive := blended(model, kind, pins)) is not None:
                return passive
            found = scan(schur_system(model), kind, STRICT)
        omega, u, v, over = _violations(model, kind, found)
        a, b = residues.factors(on_axis(omega), u, v)
        a = a @ whiten
        margin = 0.2 * np.minimum(over, misfit + 1e-9 * size)  # without it the cuts converge only in the limit
        fresh = _Cuts(a, b, ((a @ change) * b).sum(axis=1).real - over - margin)
        cuts = fresh if cuts is None else _Cuts(*map(np.concatenate, zip(cuts, fresh, strict=True)))
        if (solved := _least_change(cuts)) is None:
            break
        change, cuts = solved
        model = residues.model(whiten @ change)
    return model if rough else blended(model, kind, pins)


def _whitening(residues: _Residues, model: StateSpace, samples: Samples, faint: float, pins: Sequence[Pin]) -> Array:
    """Columns that span the changes which keep the pins, and are orthonormal on the samples.

    The rest of the axis has a `faint` weight, or else a change that is cheap in the band could be huge outside it.
    """
    poles = distinct(schur_system(model).poles)
    others, weights = (
        np.concatenate([pole_grid(poles, 4, (1,)), beyond(samples.omega), [0, np.inf]]),
        scalar_weights(samples),
    )
    weights = np.concatenate([weights, np.full(len(others), faint * la.norm(weights) / np.sqrt(len(others)))])
    rows = weights[:, None, None] * residues.rows(on_axis(np.concatenate([samples.omega, others])))
    rows = real_rows(rows.reshape(-1, rows.shape[2]))
    free = np.diag(1 / (la.norm(rows, axis=0) + 1e-300 + ~rows.any(axis=0)))
    if pins:
        exact = residues.rows(pin_points(pins)).real
        exact = exact.reshape(-1, len(free)) @ free
        free = free @ la.null_space(exact / la.norm(exact, axis=1, keepdims=True))
    _, values, Vt = thin_svd(np.linalg.qr(rows @ free, mode="r"))
    keep = values > 1e-12 * values.max(initial=0)
    return np.asarray(free @ Vt[keep].T / values[keep])


def _violations(model: StateSpace, kind: str, found: Scan) -> tuple[Array, Array, Array, Array]:
    """Frequencies, vectors u and v, and by how much Re u* H v is too high: at the peaks first, then around them."""
    active = np.flatnonzero(found.active)
    k = np.concatenate([found.peaks[found.active[found.peaks]], active[:: 2 + len(active) // 60]])
    omega = found.omega[k[np.sort(np.unique(k, return_index=True)[1])]]
    values = response(model, omega)
    if kind == BOUNDED:
        U, over, Vh = np.linalg.svd(values, full_matrices=False)
        V, over = adjoint(Vh), over - 1
    else:
        over, V = np.linalg.eigh(-(values + adjoint(values)) / 2)
        U = -V
    i, j = (index[:MOST_CUTS] for index in np.nonzero(over > 0))
    return omega[i], U[i, :, j], V[i, :, j], over[i, j]


def _least_change(cuts: _Cuts) -> tuple[Array, _Cuts] | None:
    """The shortest change that meets the cuts, and those of them that bind."""
    a, b, room = cuts
    gram = ((a @ a.T) * (b @ b.T) + (a @ adjoint(a)) * (b @ adjoint(b))).real / 2
    if not len(room) or not gram.diagonal().min() > 0:
        return None
    scale = gram.diagonal() ** -0.5
    R, size = (
        la.cholesky(gram * scale * scale[:, None] + 1e-12 * len(room) * np.eye(len(room))),
        np.abs(room * scale).max(),
    )
    try:
        found = nnls(R, la.solve_triangular(R, -room * scale / size, trans="T"), maxiter=20 * len(room))[0]
    except RuntimeError:
        return None
    multipliers, bind = found * scale * size, found > 0
    return -((a.T * multipliers) @ b).real, _Cuts(a[bind], b[bind], room[bind])
