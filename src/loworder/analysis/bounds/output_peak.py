"""A lower bound on the L2-Linf error.

For every W >= 0 of trace 1, the largest eigenvalue of the error's output Gramian E is at least
tr(W E) = |W^1/2 (G - Gr)|_2^2, to which the H2 bound applies. That bound is concave in W, and is maximised here.
"""

import numpy as np

from loworder.analysis.bounds.h2 import WeightedGramians, h2_bound, strictly_proper_image
from loworder.analysis.h2_norm import error_system, output_factor
from loworder.arrays import Array
from loworder.linalg.lyapunov import real_factor
from loworder.linalg.svd import thin_svd
from loworder.linalg.symmetric import hermitian_factor, psd_factor
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, stable_truncation
from loworder.transforms.schur_form import schur_system

STEPS = 40
# W is sought on a smaller model; the bound is then taken on the whole one.
MORE_STATES = 30
OUTPUTS = 8


@memoised
def output_peak_bound(stable: StateSpace, order: int) -> float:
    """No stable model of this order is closer to the stable dense model in the L2-Linf norm."""
    even, image = h2_bound(stable, order) / stable.outputs**0.5, strictly_proper_image(stable)
    if stable.outputs == 1 or order >= image.order:
        return even
    return max(even, h2_bound(StateSpace(image.A, image.B, worst_outputs(image, order) @ image.C), order))


@memoised
def worst_outputs(image: StateSpace, order: int) -> Array:
    """F of Frobenius norm 1 for which the H2 bound of F G is large; G is continuous and strictly proper."""
    balanced = balance(image).system
    small = stable_truncation(balanced, order + MORE_STATES)
    factor = output_factor(error_system(small, stable_truncation(balanced, order)))
    if factor is None or not factor.any():
        return np.eye(image.outputs) / image.outputs**0.5
    U = thin_svd(real_factor(factor))[0][:, :OUTPUTS]
    gramians = WeightedGramians.of(schur_system(StateSpace(small.A, small.B, U.T @ small.C)))
    R, units = hermitian_factor(gramians.P()), np.eye(U.shape[1])
    M = np.zeros((*units.shape, R.shape[1], R.shape[1]), complex)
    for i, j in zip(*np.triu_indices(len(units)), strict=True):
        M[i, j] = M[j, i] = (
            R.conj().T @ gramians.Q((np.outer(units[i], units[j]) + np.outer(units[j], units[i])) / 2) @ R
        )
    F = (U @ psd_factor(_ascend(M, order))).T
    return F / np.linalg.norm(F)


def _ascend(M: Array, order: int) -> Array:
    """The W whose sum of W_ij M_ij has the largest tail of eigenvalues, by exponentiated supergradients."""
    exponent, best, most = np.zeros(M.shape[:2]), np.eye(len(M)), 0.0
    for step in range(1, STEPS + 1):
        values, vectors = np.linalg.eigh(exponent)
        W = (vectors * np.exp(values - values[-1])) @ vectors.T
        W /= W.trace()
        tail = np.linalg.eigh(np.tensordot(W, M))[1][:, ::-1][:, order:]
        slope = np.tensordot(M, tail.conj() @ tail.T).real
        if (value := float((W * slope).sum())) > most:
            best, most = W, value
        if not value > 0:
            break
        exponent += 2 * slope / (np.linalg.norm(slope, 2) * step**0.5)
    return best
