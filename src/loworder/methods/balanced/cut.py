"""Truncation by other Gramians than the usual ones."""

from dataclasses import replace

import numpy as np

from loworder.arrays import Array
from loworder.linalg.symmetric import psd_factor
from loworder.problem.problem import Candidate
from loworder.systems.algebra import leading, transpose
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import Balanced, balance_by, gramian_factors, stable_truncation
from loworder.transforms.schur_form import is_stable

SHARES = (1e-10, 1e-7, 1e-5, 1e-3, 1e-2, 0.1, 1.0)


def cut(found: Balanced, order: int) -> Candidate:
    """The first `order` states with their bases, or as many fewer as it takes for a stable model."""
    model = stable_truncation(found.system, order)
    r, notes = model.order, tuple[str, ...]()
    if r < min(order, len(found.values)):
        cause = "the others are at rounding level" if r == found.system.order else "more would not be stable"
        notes = (f"Only {r} states were kept of the stable part: {cause}.",)
    return Candidate(model, basis=(found.V[:, :r], found.W[:, :r]), notes=notes)


def stabilised_cut(system: StateSpace, R: Array, L: Array, order: int) -> Candidate:
    """Truncation by the weighted or limited Gramians R R' and L L', which need not give a stable model.

    Such a P solves a Lyapunov equation with an indefinite constant term X+ - X-. With X+ alone the result is
    stable (Varga and Anderson, Automatica 39(5), 2003). Where needed, the least of SHARES of X- is removed.
    """
    found = balance_by(system, R, L)
    if is_stable(leading(found.system, order)):
        return cut(found, order)
    more_R, more_L = _remedy(system, R), _remedy(transpose(system), L)
    for share in SHARES:
        found = balance_by(system, np.hstack([R, share**0.5 * more_R]), np.hstack([L, share**0.5 * more_L]))
        if is_stable(leading(found.system, order)):
            break
    candidate = cut(found, order)
    note = f"The plain truncation is unstable; the Gramians were moved {share:g} of the way to Varga and Anderson's."
    return replace(candidate, notes=(note, *candidate.notes))


def _remedy(system: StateSpace, R: Array) -> Array:
    """A factor of the Gramian of X-."""
    AR = system.A @ R
    B = psd_factor(AR @ AR.T - R @ R.T if system.dt else AR @ R.T + R @ AR.T)
    return gramian_factors(StateSpace(system.A, B, system.C, dt=system.dt))[0]
