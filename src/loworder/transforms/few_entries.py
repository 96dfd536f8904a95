"""A realisation whose number of nonzero entries grows linearly with the order, as a circuit needs."""

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.linalg.lapack import dtrsyl
from scipy.sparse.linalg import splu

from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.systems.statespace import StateSpace
from loworder.transforms.descriptor import standard_form
from loworder.transforms.schur_form import schur_system
from loworder.transforms.split import split

MOST_STATES = 1500  # beyond this a sparse model keeps its own matrices
PROBES = 24
RTOL, FLOOR = 1e-9, 1e-12  # of the gain at each probe, and of the largest


def few_entries(model: StateSpace) -> list[StateSpace]:
    """Parts that add up to a continuous-time model, with states of about the size of the inputs.

    The modal form is the smallest. Where its terms cancel, as near a multiple pole, the stable part becomes a cascade
    of all-pass sections. A form is taken only if it reproduces the response; the Schur form is the last resort.
    """
    if model.order > MOST_STATES and sp.issparse(model.A):
        return [model]
    standard = standard_form(model)
    polynomial = [] if standard.polynomial is None else [standard.polynomial]
    if not standard.proper.order:
        return [standard.proper, *polynomial]
    schur = schur_system(model)
    sizes = np.unique(abs(schur.poles[schur.poles != 0])) if schur.poles.any() else np.ones(1)
    probes = (1e-4 + 1j) * np.r_[sizes[0] / 10, sizes[:: 1 + len(sizes) // PROBES], sizes[-1] * 10]
    wanted = schur.at(probes)
    gains = abs(wanted).max(axis=(1, 2))
    for form in (_modal, _stable_cascade):
        try:
            parts = form(standard.proper)
            error = abs(sum(_response(part, probes) for part in parts) - wanted).max(axis=(1, 2))
        except (ValueError, RuntimeError, SolverError):  # singular eigenvectors or pencils, or entries not finite
            continue
        if (error <= RTOL * gains + FLOOR * gains.max()).all():
            return parts + polynomial
    return [_triangular(standard.proper), *polynomial]


def _response(model: StateSpace, points: Array) -> Array:
    if not model.order:
        return model.D[None]
    A, E = sp.csc_array(model.A), sp.eye_array(model.order) if model.E is None else model.E
    return np.array([model.C @ splu(sp.csc_array(s * E - A)).solve(model.B + 0j) + model.D for s in points])


def _triangular(model: StateSpace) -> StateSpace:
    schur = schur_system(model)
    unit = (abs(schur.A).max() or 1.0) / (abs(schur.B).max() or 1.0)
    return StateSpace(schur.A, schur.B * unit, schur.C / unit, schur.D)


def _modal(model: StateSpace) -> list[StateSpace]:
    """A block [[a, b], [-b, a]] for each pair a +- jb, and a 1 x 1 block for each real pole."""
    schur = schur_system(model)
    poles, vectors = np.linalg.eig(schur.A)
    first = np.flatnonzero(poles.imag > 0)  # LAPACK lists its conjugate next
    V, A = vectors.real.copy(), np.diag(poles.real)
    V[:, first + 1] = vectors[:, first].imag
    A[first, first + 1], A[first + 1, first] = poles[first].imag, -poles[first].imag
    B = np.linalg.solve(V, schur.B)
    drive = abs(B).max(axis=1)
    drive[first] = drive[first + 1] = np.maximum(drive[first], drive[first + 1])
    unit = np.where((drive > 0) & (poles != 0), abs(poles) / drive, 1.0)
    return [StateSpace(A, B * unit[:, None], schur.C @ V / unit, schur.D)]


def _stable_cascade(model: StateSpace) -> list[StateSpace]:
    parts = split(model)
    stable = _cascade(parts.stable) if parts.stable.order else parts.stable
    return [stable] if parts.unstable is None else [stable, _triangular(parts.unstable)]


def _cascade(model: StateSpace) -> StateSpace:
    """Sections x' = F x + G w with F + F' + G G' = 0, each passing w - G'x on to the next as algebraic variables.

    The steps are those of Hammarling's method (IMA J. Numer. Anal. 2(3), 1982); the Gramian factor is never inverted.
    """
    schur, m = schur_system(model), model.inputs
    T, B, stop = schur.A, schur.B.copy(), model.order
    sections = []
    while stop:
        start = stop - 2 if stop > 1 and T[stop - 1, stop - 2] else stop - 1
        if B[start:stop].any():
            U, F, G = _section(T[start:stop, start:stop], B[start:stop])
            X = np.zeros((0, stop - start))
            if start:
                right = -T[:start, start:stop] @ U - B[:start] @ G.T
                X, scale, _ = dtrsyl(T[:start, :start], F, right, tranb="T")
                X = X / scale
            B[:start] -= X @ G
            sections.append((F, G, schur.C[:, :stop] @ np.vstack([X, U])))
        stop = start
    size = sum(len(F) + m for F, _, _ in sections)
    A, source, C = sp.lil_array((size, m + size)), slice(0, m), np.zeros((model.outputs, size))  # [B, A]
    dynamic, at = np.zeros(size), 0
    for F, G, H in sections:
        x, w, unit = slice(at, at + len(F)), slice(at + len(F), at + len(F) + m), abs(F).max() / abs(G).max()
        A[x, source], A[x, m + x.start : m + x.stop], C[:, x], dynamic[x] = G * unit, F, H / unit, 1
        A[w, source], A[w, m + x.start : m + w.stop] = np.eye(m), np.hstack([-G.T / unit, -np.eye(m)])
        source, at = slice(m + w.start, m + w.stop), w.stop
    return StateSpace(A[:, m:], A[:, :m], C, model.D, E=sp.diags_array(dynamic))


def _section(T: Array, B: Array) -> tuple[Array, Array, Array]:
    """(U, F, G) with T U = U F, B = U G and F + F' + G G' = 0, for a stable block; F is in Schur form."""
    damping, unit = -np.trace(T), abs(B).max()
    B = B / unit
    if len(T) == 1:
        length = la.norm(B) / np.sqrt(2 * damping)
        return np.array([[unit * length]]), T, B / length
    rate = np.sqrt(T[0, 0] * T[1, 1] - T[0, 1] * T[1, 0])
    adjugate = np.array([[T[1, 1], -T[0, 1]], [-T[1, 0], T[0, 0]]])
    Q, R = la.qr(np.hstack([B, adjugate @ B / rate]).T, mode="economic")  # the Gramian is R'R / (2 damping)
    G, H = np.hsplit(np.sqrt(2 * damping) * Q.T, 2)
    turn, F = np.array([[0.0, 1.0], [-1.0, 0.0]]), -G @ G.T / 2
    F = F + turn * np.sum(turn @ G * (-damping * G - rate * H - F @ G)) / (2 * damping)  # since adj(F) G = rate H
    F, Z = la.schur(F)
    return unit * R.T @ Z / np.sqrt(2 * damping), F, Z.T @ G
