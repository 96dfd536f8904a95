"""The error as a function of an input-normal pair (Ar, Br), with Ar + Ar' + Br Br' = 0.

Such a pair is never unstable, and its Gramian is I. With A X + X Ar' + B Br' = 0, the output matrix Cr = C X is
the best one in the H2 and L2-Linf norms at once. The error is then (A, B - X Br, C) times a lossless function,
so that its output Gramian E follows without subtracting one squared norm from another.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array
from loworder.linalg.lyapunov import triangular_sylvester
from loworder.linalg.realisation import shifted_solve
from loworder.linalg.svd import thin_svd
from loworder.methods.h2.modal import H2Target
from loworder.systems.algebra import leading
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance


class Pair(NamedTuple):
    """An input-normal (Ar, Br)."""

    A: Array
    B: Array

    @classmethod
    def of(cls, stable: StateSpace) -> "Pair":
        """The pair of a minimal realisation of a continuous model."""
        found = balance(stable)
        root = np.sqrt(found.values[found.values > max(found.noise, 1e-15)])  # the working gain is near 1
        kept = leading(found.system, len(root))
        A, B = kept.A * root / root[:, None], kept.B / root[:, None]
        upper = np.triu(A + B @ B.T / 2, 1)  # this side of the diagonal is the accurate one
        return cls(upper - upper.T - B @ B.T / 2, B)

    def faster(self, factor: float) -> "Pair":
        """The pair with its poles multiplied by `factor`."""
        return Pair(self.A * factor, self.B * factor**0.5)

    def extended(self, b: Array) -> "Pair":
        """The pair with one more state, whose pole is -|b|^2 / 2."""
        A = np.pad(self.A, (0, 1))
        A[-1] = -np.append(self.B @ b, b @ b / 2)
        return Pair(A, np.vstack([self.B, b]))

    def moved(self, K: Array) -> "Pair":
        """A chart of all pairs nearby, without redundancy. To first order, Gr moves by tr(K' Qr K)^1/2."""
        return Pair(self.A - K @ (self.B + K / 2).T, self.B + K)


class Value(NamedTuple):
    """The squared error with its gradients by the pair, the best Cr, and the W for which cost = tr(W E)."""

    cost: float
    by_A: Array
    by_B: Array
    C: Array
    W: Array


@dataclass(frozen=True, eq=False)
class PairError:
    """The Schatten norm of E of this `power`: 1 gives the squared H2 error, inf the squared L2-Linf error.

    With a `slack`, Cr also keeps the static gain, but for a miss that adds (miss / slack) (miss / slack)' to E.
    """

    target: H2Target
    power: float = 1.0
    slack: float | None = None

    def __call__(self, pair: Pair) -> Value:
        (_, B, C), (Ar, Br) = self.target.system.triangular, pair
        S, Z = la.schur(Ar, output="complex", check_finite=False)
        X = self._solve(S, Z, B @ Br.T)
        rest, Cr = B - X @ Br, (C @ X).real
        M, gain = np.zeros_like(Br), np.zeros((len(C), Br.shape[1]))
        if self.slack is not None:
            M = -np.linalg.solve(Ar, Br)
            _, s, Vt = thin_svd(np.vstack([M, self.slack * np.eye(M.shape[1])]))
            miss = (self.static_gain - Cr @ M) @ Vt.T / s
            gain = miss / s @ Vt
            Cr = Cr + gain @ M.T
        cost, W, pull = self._energy(rest, miss if self.slack is not None else gain)
        Y = self._solve(S, Z, pull @ Br.T + C.conj().T @ (W @ gain) @ M.T, adjoint=True).conj().T
        h = M if self.slack is None else np.linalg.solve(Ar.T, Cr.T @ W @ gain)
        return Value(cost, 2 * (h @ M.T - (Y @ X).real), 2 * (h - (Y @ B + X.conj().T @ pull).real), Cr, W)

    def model(self, pair: Pair) -> StateSpace:
        """The pair with its best Cr."""
        return StateSpace(*pair, self(pair).C)

    def pair(self, start: StateSpace, order: int) -> Pair:
        """The pair of a stable model; where its minimal order is too low, the best of some real poles are added."""
        pair, sizes = Pair.of(start), np.abs(self.target.system.poles)
        while len(pair.A) < order:
            directions = thin_svd(self.target.system.B)[2][:3]
            rows = (
                np.sqrt(2 * size) * b for size in np.geomspace(sizes.min() / 3, 3 * sizes.max(), 8) for b in directions
            )
            pair = min(map(pair.extended, rows), key=lambda other: self(other).cost)
        return pair

    @cached_property
    def static_gain(self) -> Array:
        return self.target.system.at(np.zeros(1), modal=False)[0].real

    def _energy(self, rest: Array, extra: Array) -> tuple[float, Array, Array]:
        """The cost, W, and Q_W times `rest`, where Q_W is the observability Gramian of C' W C."""
        C = self.target.system.triangular.C
        if self.power == 1 or len(C) == 1:
            pull = self._observability @ rest
            return float(np.vdot(rest, pull).real + np.vdot(extra, extra)), np.eye(len(C)), pull
        E = (C @ self._gramian(rest @ rest.conj().T) @ C.conj().T).real + extra @ extra.T
        values, vectors = np.linalg.eigh(np.nan_to_num(E, nan=1e100))
        ratios = np.maximum(values, 0) / max(values[-1], 1e-300)
        total = max(float((ratios**self.power).sum()), 1)
        W = (vectors * ratios ** (self.power - 1)) @ vectors.T * total ** (1 / self.power - 1)
        return values[-1] * total ** (1 / self.power), W, self._gramian(C.conj().T @ W @ C, adjoint=True) @ rest

    @cached_property
    def _observability(self) -> Array:
        C = self.target.system.triangular.C
        return self._gramian(C.conj().T @ C, adjoint=True)

    @cached_property
    def _cauchy(self) -> Array:
        return -1 / (self.target.system.poles[:, None] + self.target.system.poles.conj())

    def _gramian(self, F: Array, adjoint: bool = False) -> Array:
        """P with A P + P A^H + F = 0, or with A^H in place of A."""
        if self.target.diagonal:
            return F * (self._cauchy.T if adjoint else self._cauchy)
        return _sylvester(self.target.system.triangular.A, self.target.system.triangular.A, -F, adjoint)

    def _solve(self, S: Array, Z: Array, F: Array, adjoint: bool = False) -> Array:
        """X with A X + X Ar' + F = 0, or A^H X + X Ar + F = 0, where Ar = Z S Z^H."""
        if not self.target.diagonal or len(F) <= 32:
            return _sylvester(self.target.system.triangular.A, S, -F @ Z, adjoint) @ Z.conj().T
        poles, right = self.target.system.poles, (F @ Z).conj().T
        if adjoint:
            return (Z @ shifted_solve(np.flip(S.conj().T), -poles, right[::-1])[::-1]).conj().T
        return (Z @ shifted_solve(S, -poles.conj(), right)).conj().T


def _sylvester(T: Array, S: Array, F: Array, adjoint: bool) -> Array:
    if adjoint:
        return np.flip(triangular_sylvester(np.flip(T.conj().T), np.flip(S.conj().T), np.flip(F)))
    return triangular_sylvester(T, S, F)
