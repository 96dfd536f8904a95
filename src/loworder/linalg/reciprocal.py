"""The Schur form by way of A^-1, for stiff models whose slow poles the QR iteration on A resolves poorly."""

import numpy as np

from loworder.arrays import EPS, Array
from loworder.linalg.schur import RealSchur, Rotation, real_schur

STIFF = 1e5  # the spread of the poles from which the slow ones may have lost digits
GAIN = 20  # how much more accurate the other form must be


def for_slow_poles(A: Array, B: Array, C: Array, form: RealSchur) -> RealSchur:
    """`form`, or the inverse of the Schur form of A^-1 if that has a clearly more accurate response.

    The QR iteration errs by eps |A| in norm, which in a finite-element model with stiffness-proportional damping
    can cost the slow poles eight digits more than the rounding of the entries does. Direct solves are the referee.
    """
    sizes = np.abs(Rotation(form.T).poles(form.T))
    if not 0 < STIFF * sizes.min() < sizes.max():
        return form

    def response(schur: RealSchur | None, omega: float) -> Array:
        T, left, right = (A, C, B) if schur is None else (schur.T, C @ schur.Z, schur.Z.T @ B)
        return left @ np.linalg.solve(1j * omega * np.eye(len(A)) - T if omega else -T, right)

    try:
        static = response(None, 0)
        if (miss := np.abs(response(form, 0) - static).max()) <= 1e-9 * np.abs(static).max():
            return form
        inverse = np.linalg.inv(A)
        if not GAIN * EPS * np.sqrt((C @ inverse) ** 2 @ A**2 @ (inverse @ B) ** 2).max() < miss:
            return form  # the entries themselves fix the static gain no better
        first = real_schur(inverse)
        second = real_schur(np.linalg.inv(first.T))  # already block triangular: this only puts its blocks in shape
        other = RealSchur(second.T, first.Z @ second.Z, np.array([0, len(A)]))
        places = (0, *np.quantile(sizes, [0, 0.1, 0.5, 1]), *_moved_resonances(form, other))
        probes = {omega: response(None, omega) for omega in places}
        old, new = (max(np.abs(response(f, omega) - G).max() for omega, G in probes.items()) for f in (form, other))
    except np.linalg.LinAlgError:
        return form
    keeps_stability = (other.T.diagonal() < 0).sum() >= (form.T.diagonal() < 0).sum()
    return other if GAIN * new < old and keeps_stability else form


def _moved_resonances(form: RealSchur, other: RealSchur) -> Array:
    """The frequencies of the few poles on which the two forms differ most, against the width of their peaks."""
    poles, others = (Rotation(one.T).poles(one.T) for one in (form, other))
    poles = poles[(poles.imag > 0) & (poles.real != 0)]
    moves = np.abs(poles[:, None] - others).min(axis=1) / np.abs(poles.real)
    return poles.imag[np.argsort(-moves)[:6]]
