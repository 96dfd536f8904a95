"""A lower bound on the H2 error, from a weighted Hankel operator.

Take weights with convolution w1 * w2 = 1. The operator with kernel sqrt(w2(t)) h(t + u) sqrt(w1(u)) is linear
in the impulse response h, has the H2 norm as its Hilbert-Schmidt norm, and has rank r for a model of order r.
By Schmidt and Mirsky, |G - Gr|^2 >= sum_{i>r} eig_i(P Q), where P and Q are the Gramians weighted by w1 and w2.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la

from loworder.analysis.h2_norm import h2_norm
from loworder.arrays import EPS, Array
from loworder.linalg.lyapunov import triangular_sylvester
from loworder.linalg.realisation import SchurSystem
from loworder.linalg.symmetric import hermitian_factor
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, minimal_stable
from loworder.transforms.frame import to_continuous
from loworder.transforms.schur_form import schur_system

NODE_RATIO = 3.0
MODAL_UP_TO = 300.0  # the condition number of a pole up to which the Lyapunov equations are solved by division


def rational_weights(nodes: Array) -> tuple[Array, Array]:
    """For nodes p_1 < z_1 < ... < p_K, the positive a and c in

    f(s) = prod(s + z_k) / prod(s + p_k) = sum a_k / (s + p_k),    1 / (s f(s)) = 1 + sum c_k / (s + z_k),

    with z_0 = 0. The two transforms multiply to 1 / s, so the bound is valid for every set of nodes.
    """
    p, z = nodes[::2], np.concatenate([[0], nodes[1::2]])

    def residues(poles: Array, zeros: Array) -> Array:
        gaps = np.abs(poles[:, None] - poles) + np.eye(len(poles))
        return np.asarray(np.exp(np.log(np.abs(zeros[:, None] - poles)).sum(axis=0) - np.log(gaps).sum(axis=0)))

    return residues(p, z[1:]), residues(z, p)


@dataclass(frozen=True, eq=False)
class WeightedGramians:
    """P, and Q as a linear function of C^H C, for a stable continuous system in triangular or modal form."""

    A: Array  # a vector of poles in the modal form
    B: Array
    C: Array
    nodes: Array

    @classmethod
    def of(cls, system: SchurSystem, nodes: Array | None = None) -> "WeightedGramians":
        """The default nodes are geometric, from well below the slowest decay to well above the fastest pole."""
        if nodes is None:
            low, high = 2 * np.abs(system.poles.real).min() / 100, 200 * np.abs(system.poles).max()
            nodes = np.geomspace(low, high, 2 * int(np.log(high / low) / np.log(NODE_RATIO) / 2) + 3)
        modes = system.modes
        if modes.condition.max() > MODAL_UP_TO:
            return cls(*system.triangular, nodes)
        even = np.sqrt((la.norm(modes.C, axis=0) + 1e-150) / (la.norm(modes.B, axis=1) + 1e-150))
        return cls(modes.poles, modes.B * even[:, None], modes.C / even, nodes)

    def _sum(self, A: Array, W: Array, weights: Array, shifts: Array) -> Array:
        """The sum of weights[k] X_k, where (A - shifts[k] / 2) X_k + X_k (A - shifts[k] / 2)^H + W = 0."""
        if A.ndim == 1:
            sums = -(A[:, None] + A.conj())
            return np.asarray(W * sum(weight / (sums + shift) for weight, shift in zip(weights, shifts, strict=True)))
        shifted = (A - shift / 2 * np.eye(len(A)) for shift in shifts)
        return np.asarray(
            sum(weight * triangular_sylvester(T, T, -W) for weight, T in zip(weights, shifted, strict=True))
        )

    def P(self) -> Array:
        return self._sum(self.A, self.B @ self.B.conj().T, rational_weights(self.nodes)[0], self.nodes[::2])

    def Q(self, output_weight: Array | None = None) -> Array:
        """Q with C^H W C in place of C^H C."""
        W = self.C.conj().T @ (self.C if output_weight is None else output_weight @ self.C)
        flipped, shifts = np.flip(self.A.conj().T), np.concatenate([[0], self.nodes[1::2]])
        return np.asarray(W + np.flip(self._sum(flipped, np.flip(W), rational_weights(self.nodes)[1], shifts)))


def weighted_energies(gramians: WeightedGramians) -> tuple[Array, float]:
    """eig(P Q), falling, and the rounding error of a sum of them."""
    R, L = hermitian_factor(gramians.P()), hermitian_factor(gramians.Q())
    noise = 8 * EPS * float(la.norm(R, axis=1) @ la.norm(L, axis=1)) ** 2
    return np.linalg.svd(L.conj().T @ R, compute_uv=False) ** 2, noise


@memoised
def strictly_proper_image(stable: StateSpace) -> StateSpace:
    """A minimal continuous model with D = 0 and the H2, L2 and L2-Linf geometry of `stable`."""
    minimal = minimal_stable(balance(stable).system)
    if not stable.dt and not minimal.D.any():
        return minimal
    image = to_continuous(minimal, isometric=True) if stable.dt else minimal
    return StateSpace(image.A, image.B, image.C, np.zeros_like(image.D))


@memoised
def _tails(stable: StateSpace) -> Array:
    image = strictly_proper_image(stable)
    if not image.order:
        return np.zeros(0)
    energies, noise = weighted_energies(WeightedGramians.of(schur_system(image)))
    total = h2_norm(image) ** 2
    mismatch = abs(energies.sum() - total) / total  # the energies must add up to the squared norm
    tails = np.cumsum(energies[::-1])[::-1] * max(1 - 10 * mismatch, 0)
    return np.sqrt(np.maximum(tails - noise, 0))


def h2_bound(stable: StateSpace, order: int) -> float:
    """No stable model of this order is closer to the stable dense model in the H2 norm."""
    tails = _tails(stable)
    return float(tails[order]) if order < len(tails) else 0.0
