"""The parts of a positive-real model that store energy and lose none: poles on the boundary, and a term s M."""

import numpy as np
import scipy.linalg as la

from loworder.analysis.response import evaluate
from loworder.arrays import Array
from loworder.linalg.stacks import frobenius
from loworder.systems.algebra import dense
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import schur_system

RTOL = 1e-6  # these parts come from a separation of poles, which costs digits


def polynomial_fault(polynomial: StateSpace) -> str:
    """Why the terms in s, s^2, ... are not s M with M = M' >= 0; empty if they are."""
    if polynomial.dt:
        return "it is not causal"
    assert polynomial.E is not None
    solved = np.linalg.solve(dense(polynomial.A), np.hstack([dense(polynomial.E), polynomial.B]))
    N, B, C = solved[:, : polynomial.order], solved[:, polynomial.order :], polynomial.C
    X, bound = N @ B, np.abs(N) @ np.abs(B)
    if not _semidefinite(-C @ X, 0.0):
        return "its term s M has an M that is not symmetric and positive semidefinite"
    for _ in range(polynomial.order):
        X, bound = N @ X, np.abs(N) @ bound
        if not X.any():
            break
        if la.norm(C @ X) > RTOL * la.norm(np.abs(C) @ bound):
            return "it grows faster than s"
    return ""


def lossless_constant(boundary: StateSpace, stable: StateSpace) -> Array | None:
    """The constant Hermitian part of a model with all poles on the boundary; None unless the rest is lossless.

    A lossless term is R / (s - p), or (R / 2p) (z + p) / (z - p), with R (or R / p) Hermitian and semidefinite.
    The Laurent coefficients at each cluster of poles come from a contour integral, which needs no eigenvectors.
    """
    poles, dt = schur_system(boundary).poles, boundary.dt
    rates = np.abs(np.concatenate([poles, schur_system(stable).poles]))
    typical = 1.0 if dt else float(rates[rates > 1e-7 * rates.max()].min(initial=rates.max())) or 1.0
    turns = np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)
    constant, left, least = np.zeros(boundary.D.shape), np.ones(len(poles), bool), np.inf
    while left.any():
        first = poles[left.argmax()]
        scale = max(abs(first), typical)
        cluster = left & (np.abs(poles - first) <= 1e-6 * scale)
        centre, left = poles[cluster].mean(), left & ~cluster
        radius = 0.3 * np.abs(poles[~cluster] - centre).min(initial=scale)
        values = evaluate(boundary, centre + radius * turns)
        terms = np.tensordot(turns ** np.arange(1, min(cluster.sum(), 8) + 1)[:, None], values, 1) / len(turns)
        noise = 1e-10 * float(frobenius(values).max() + frobenius(stable.D))
        spread = 2 * np.abs(poles[cluster] - centre).max() / radius
        residue = terms[0] / centre if dt else terms[0]
        if (frobenius(terms[1:]) > (RTOL + spread) * frobenius(residue) + noise).any():
            return None
        if not _semidefinite(residue, noise):
            return None
        if dt:
            constant -= radius * residue.real / 2
        least = min(least, noise)
    return constant + 0.01 * least * np.eye(len(constant))  # rounding must not make a lossless model active


def _semidefinite(M: Array, noise: float) -> bool:
    slack = RTOL * la.norm(M) + noise
    return bool(la.norm(M - M.conj().T) <= slack and np.linalg.eigvalsh(M + M.conj().T)[0] >= -slack)
