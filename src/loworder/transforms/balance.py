"""Square-root balancing, shared by every kind of truncation."""

from dataclasses import dataclass

import numpy as np

from loworder.arrays import EPS, Array
from loworder.linalg.svd import thin_svd
from loworder.systems.algebra import leading, project
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import is_stable, schur_form


@dataclass(frozen=True, eq=False)
class Balanced:
    """`system` = (W'AV, W'B, CV, D), without the states whose singular `values` are rounding noise."""

    system: StateSpace
    values: Array  # all of them, falling
    V: Array
    W: Array
    noise: float


def balance_by(system: StateSpace, R: Array, L: Array) -> Balanced:
    """The realisation in which the matrices R R' and L L' become equal and diagonal.

    With L'R = U diag(s) Z', V = R Z s^-1/2 and W = L U s^-1/2. Tombs and Postlethwaite, Int. J. Control 46(4), 1987.
    """
    U, values, Zt = thin_svd(L.T @ R)
    noise = 4 * EPS * np.sqrt(system.order) * float(np.linalg.norm(L, axis=1) @ np.linalg.norm(R, axis=1))
    k = int((values > noise).sum())
    V, W = R @ Zt[:k].T / np.sqrt(values[:k]), L @ U[:, :k] / np.sqrt(values[:k])
    if k:  # rounding spoils W'V = I for the weakest states; this mends it without touching the strongest
        W = np.linalg.solve(W.T @ V, W.T).T
    return Balanced(project(system, V, W), np.pad(values, (0, system.order))[: system.order], V, W, noise)


@memoised
def gramian_factors(system: StateSpace) -> tuple[Array, Array]:
    """Real R and L with the Gramians P = R R' and Q = L L' of a stable dense model without E.

    States that no chain of nonzero entries puts between an input and an output get zero rows in both. That leaves
    the Hankel singular values alone; for the true P of states that no output sees, use `cross_gramian`.
    """
    form = schur_form(system)
    return form.lift(*form.system.gramian_factors)


@memoised
def balance(system: StateSpace) -> Balanced:
    """The balanced, numerically minimal realisation of a stable dense model without E."""
    form = schur_form(system)
    schur = form.system
    found = balance_by(StateSpace(schur.A, schur.B, schur.C, schur.D, dt=system.dt), *schur.gramian_factors)
    return Balanced(found.system, found.values, *form.lift(found.V, found.W), found.noise)


def stable_truncation(balanced: StateSpace, order: int) -> StateSpace:
    """The first `order` states, or as many fewer as it takes for a stable model.

    Truncation is stable unless it cuts between equal singular values or among those at rounding level.
    """
    order = min(order, balanced.order)
    while not is_stable(reduced := balanced if order == balanced.order else leading(balanced, order)):
        order -= 1
    return reduced


def minimal_stable(balanced: StateSpace) -> StateSpace:
    """A balanced model without those last states that rounding has made unstable."""
    return balanced if is_stable(balanced) else _trimmed(balanced)


@memoised
def _trimmed(balanced: StateSpace) -> StateSpace:
    return stable_truncation(balanced, balanced.order - 1)
