"""Norms that follow from the Gramians."""

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array
from loworder.linalg.realisation import SchurSystem
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import schur_system


def error_system(model: StateSpace, minus: StateSpace | None = None) -> SchurSystem:
    """The Schur form of `model`, or of `model - minus`."""
    return schur_system(model) if minus is None else schur_system(minus) - schur_system(model)


def output_factor(system: SchurSystem) -> Array | None:
    """F with F F^H = C P C' (+ D D' in discrete time); None for a continuous D, whose energy is infinite.

    The factor keeps small differences accurate, where tr(C P C') would lose half the digits.
    """
    if not system.discrete and system.D.any():
        return None
    return np.hstack([system.triangular.C @ system.reachability, system.D])


def h2_norm(model: StateSpace, minus: StateSpace | None = None) -> float:
    """The H2 norm of a stable dense model, or of `model - minus`."""
    factor = output_factor(error_system(model, minus))
    return np.inf if factor is None else float(la.norm(factor.ravel()))


def hankel_norm(model: StateSpace, minus: StateSpace | None = None) -> float:
    """The largest Hankel singular value of a stable dense model, or of `model - minus`."""
    R, L = error_system(model, minus).gramian_factors
    return float(np.linalg.svd(L.T @ R, compute_uv=False).max(initial=0))
