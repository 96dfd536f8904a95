"""A descriptor model with the fewest states for M1 s + M2 s^2 + ... ."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import scipy.linalg as la

from loworder.arrays import EPS, Array
from loworder.linalg.noisy import SAFETY, Noisy
from loworder.linalg.pencil import balancing_scales
from loworder.systems.algebra import transpose
from loworder.systems.statespace import StateSpace


def polynomial_model(terms: Sequence[Noisy], dt: float | None = None) -> StateSpace | None:
    """The model of the sum of terms[k] s^(k+1), or None if that is zero. A = I, and E is strictly triangular.

    Ho and Kalman's method gives terms[k] = C N^k B. Multiplying by s lengthens each Jordan chain of N by one.
    """
    sizes = np.array([np.abs(term.value).max() for term in terms])
    if not sizes.any():
        return None
    count = int(np.flatnonzero(sizes)[-1]) + 1
    # In this unit of frequency the leading term is the largest, so that no rank decision can lose it.
    unit = ((sizes[: count - 1] / sizes[count - 1]) ** (1 / np.arange(count - 1, 0, -1))).max(initial=0) or 1.0
    values = np.array([term.value * unit**k for k, term in enumerate(terms[:count])])
    noise = np.array([term.noise * (term.value != 0) * unit**k for k, term in enumerate(terms[:count])])
    rows, columns = balancing_scales(np.abs(values).max(axis=0))
    values, noise = rows[:, None] * values * columns, rows[:, None] * noise * columns
    level = SAFETY * max(float(la.norm(noise.ravel())), EPS * values.size)
    if (la.svdvals(values[-1]) > level).all():
        return _chains([term.value for term in terms[:count]], unit, dt)
    N, B, C, chains = _nilpotent_realisation(values, level)
    k = len(N)
    if not k:
        return None
    E = np.block([[np.zeros((chains, chains)), np.eye(chains, k)], [np.zeros((k, chains)), N]])
    C = np.linalg.lstsq(E[:, chains:].T, C.T)[0].T * unit / rows[:, None]
    B = np.vstack([np.zeros((chains, B.shape[1])), B / columns])
    return StateSpace(np.eye(len(E)), -B, C, -C @ B, E=E / unit, dt=dt)


def _chains(terms: list[Array], unit: float, dt: float | None) -> StateSpace:
    """The states u, s u, s^2 u, ..., which hold each term unrounded; minimal if the last term has full rank."""
    p, m = terms[0].shape
    if p < m:
        return transpose(_chains([term.T for term in terms], unit, dt))
    n, unit = (len(terms) + 1) * m, 2.0 ** round(np.log2(unit))
    C = np.hstack([np.zeros((p, m)), *(term * unit ** (k + 1) for k, term in enumerate(terms))])
    return StateSpace(np.eye(n), -np.eye(n, m), C, E=np.eye(n, k=-m) / unit, dt=dt)


def _nilpotent_realisation(terms: Array, level: float) -> tuple[Array, Array, Array, int]:
    """Minimal (N, B, C) with terms[k] = C N^k B, and the nullity of N, whose null space comes first."""
    count, p, m = terms.shape
    padded = np.concatenate([terms, np.zeros_like(terms)])
    H = np.block([[padded[i + j] for j in range(count + 1)] for i in range(count)])
    ranks = [int((la.svdvals(H[:, shift * m :]) > level).sum()) for shift in range(count + 1)]  # of N^shift
    U, values, Vt = la.svd(H[:, :-m])
    U, root, Vt = U[:, : ranks[0]], np.sqrt(values[: ranks[0]]), Vt[: ranks[0]]
    N, B, C = U.T @ H[:, m:] @ Vt.T / root[:, None] / root, root[:, None] * Vt[:, :m], U[:p] * root
    for before, after in pairwise(ranks):  # exact zeros keep N nilpotent when it is read again
        if before:
            start, Q = len(N) - before, la.svd(N[-before:, -before:])[2][::-1].T
            N[:, start:], C[:, start:] = N[:, start:] @ Q, C[:, start:] @ Q
            N[start:], B[start:] = Q.T @ N[start:], Q.T @ B[start:]
            N[start:, start : len(N) - after] = 0
    return N, B, C, ranks[0] - ranks[1]
