"""Normalised coprime factors. A *symbol* of G = N M^-1 is the stacked model [N; M]."""

from dataclasses import replace

import numpy as np
import scipy.linalg as la

from loworder.arrays import EPS
from loworder.errors import InputError
from loworder.linalg.riccati import riccati
from loworder.systems.algebra import dense
from loworder.systems.base import memoised
from loworder.systems.feedback import constrain, mixed
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, minimal_stable
from loworder.transforms.descriptor import standard_form
from loworder.transforms.frame import to_continuous
from loworder.transforms.minimal import minimal

QUICK = 60  # states: above this, it pays to drop those at rounding level before the Riccati equation


@memoised
def graph(model: StateSpace) -> StateSpace:
    """The balanced, normalised right symbol of a dense model; after the bilinear map if that is discrete."""
    if standard_form(model).polynomial is not None:
        raise InputError("The model is improper, and coprime factors need a proper one. Let its derivatives roll off.")
    symbol = stacked(minimal(model, 1e-11 if model.order > QUICK else 0))
    return minimal_stable(balance(inner(to_continuous(_off_nyquist(symbol)) if model.dt else symbol)).system)


def stacked(model: StateSpace) -> StateSpace:
    """The symbol [G; I]."""
    p, m = model.D.shape
    return mixed(model, np.eye(p + m, p), np.eye(m), np.eye(p + m, m, -p))


def inner(symbol: StateSpace) -> StateSpace:
    """The stable symbol S with S~ S = I of the same continuous-time model.

    McFarlane and Glover, Robust Controller Design Using Normalized Coprime Factor Plant Descriptions, 1990.
    """
    m = symbol.inputs
    U, R = np.linalg.qr(symbol.D, mode="complete")  # so that a large D causes no cancellation
    B, C = np.linalg.solve(R[:m].T, symbol.B.T).T, U.T @ symbol.C
    A = symbol.A - B @ C[:m]
    F = riccati(A, B, C[m:].T @ C[m:], np.eye(m)).F
    return StateSpace(A + B @ F, B, U @ np.vstack([F, C[m:]]), U[:, :m])


def quotient(symbol: StateSpace) -> StateSpace:
    """N M^-1. An improper quotient is replaced by a proper one that rounding cannot tell from it."""
    m = symbol.inputs
    p, D = symbol.outputs - m, symbol.D.copy()
    U, values, Vt = np.linalg.svd(D[p:])
    if values[-1] < (least := EPS * np.abs(D).max()):
        D[p:] = U * np.maximum(values, least) @ Vt
    wanted = np.eye(p + m, 2 * m, -p) * (np.arange(2 * m) < m)
    return constrain(mixed(replace(symbol, D=D), np.eye(p + m), np.eye(m, 2 * m, m), -wanted), m)


def _off_nyquist(symbol: StateSpace) -> StateSpace:
    """A discrete symbol of the same model without a pole at z = -1, which the bilinear map cannot take.

    State feedback does that, since it only multiplies the symbol from the right.
    """

    def distance(system: StateSpace) -> float:
        return float(np.abs(la.eigvals(system.A) + 1).min(initial=1))

    if distance(symbol) > 1e-4:
        return symbol
    A, B, C, D = dense(symbol.A), symbol.B, symbol.C, symbol.D
    trials = np.random.default_rng(0).standard_normal((6, *B.T.shape)) / la.norm(B)
    return max((symbol, *(StateSpace(A + B @ F, B, C + D @ F, D, dt=symbol.dt) for F in trials)), key=distance)
