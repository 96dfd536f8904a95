"""A lower bound on the error of every model with one input, from any multipliers of the relaxation.

For a real model p / q of order k, a = |q / psi|^2 and b = p q~ / |psi|^2 are two-sided. If the multipliers u_i make
sum Re(u_i* W_i b_i) vanish for every two-sided b, then a model with |W_i (G_i - p / q)| <= level_i gives

    sum Re(u_i* W_i G_i) a_i = sum Re(u_i* W_i (G_i a_i - b_i)) <= sum |u_i| level_i a_i.

Both sides are quadratic forms in the coefficients of q / psi, so a level at which their difference is positive
definite is out of reach. Poor multipliers weaken the bound, but cannot make it false.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from loworder.arrays import EPS, Array
from loworder.linalg.stacks import real_rows
from loworder.linalg.svd import thin_svd
from loworder.methods.frequency.basis import Basis
from loworder.methods.frequency.positivity import two_sided_rows


class Multipliers(NamedTuple):
    """`u` (points, outputs) belongs to |W (G - model)| <= the error where `free`, and to <= 1 elsewhere.

    `resistive` (one output) holds the multipliers of Re model >= 0 at the frequencies `resistive_omega`.
    """

    omega: Array
    W: Array
    WG: Array
    u: Array
    free: Array
    resistive_omega: Array
    resistive: Array


def dual_bound(basis: Basis, given: Multipliers) -> float:
    """The error that the multipliers prove, less an allowance for rounding; 0 if they prove nothing."""
    sizes = la.norm(given.u, axis=1)
    if not 0 < sizes[given.free].sum() < np.inf:
        return 0.0
    radii = sizes + 1e-2 * np.where(given.free, sizes[given.free].mean(), sizes[~given.free].sum() / len(sizes))
    u, leak = _projected(basis, given, radii)
    sizes, rows = la.norm(u, axis=1), basis.rows(given.omega)
    weights = np.where(given.free, sizes + 1e-7 * sizes[given.free].mean(), 0)
    lengths = la.norm(np.sqrt(weights)[:, None] * rows, axis=0)
    R = np.linalg.qr(real_rows(np.sqrt(weights)[:, None] * rows / lengths), mode="r")
    if len(R) <= basis.order or not (inverse_condition := la.lapack.dtrcon(R)[0]) > 1e-13 or not leak < 1e-3:
        return 0.0
    whitened = la.solve_triangular(R, real_rows(rows / lengths).T, trans="T").T
    gains = la.norm(given.WG, axis=1)
    paid = np.einsum("ij,ij->i", u.conj(), given.WG).real - np.where(given.free, 0, sizes)

    def least(form: Array) -> float:
        return float(np.linalg.eigvalsh(whitened.T * np.tile(form, 2) @ whitened)[0])

    # |W b| <= (|W G| + level) a bounds what rounding has left of the sum that should vanish.
    bound = max(least(paid), 0.0)
    bound = least(paid - leak * radii * (gains + np.where(given.free, bound, 1)))
    return max(bound - 4 * EPS / inverse_condition * float(gains[given.free].max()), 0.0)


def _projected(basis: Basis, given: Multipliers, radii: Array) -> tuple[Array, float]:
    """The multipliers, changed in proportion to `radii` so that b drops out, and the share of |W b| that is left."""
    count, p = given.u.shape
    rows = two_sided_rows(basis, given.omega)
    columns = real_rows((radii[:, None, None, None] * given.W[..., None] * rows[:, None, None]).reshape(count * p, -1))
    lengths = la.norm(columns, axis=0)
    target = np.zeros(len(lengths))
    if len(given.resistive):
        target = -np.maximum(given.resistive, 0) @ two_sided_rows(basis, given.resistive_omega).real
    if len(columns) < len(lengths) or not lengths.all():
        return given.u, np.inf
    columns, target = columns / lengths, target / lengths
    Q, values, Vt = thin_svd(columns)
    v = real_rows((given.u / np.where(radii > 0, radii, 1)[:, None]).ravel())
    for _ in range(2):
        v = v - Q @ (Vt @ (v @ columns - target) / np.maximum(values, EPS))
    left = la.norm(v @ columns - target) + EPS * la.norm(np.abs(v) @ np.abs(columns) + np.abs(target))
    return radii[:, None] * (v[: count * p] + 1j * v[count * p :]).reshape(count, p), float(left / values[-1])
