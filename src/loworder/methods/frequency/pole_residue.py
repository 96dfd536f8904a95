"""Models whose entries share their poles: H(s) = D + sum_k R_k / (s - p_k), with full matrices R_k."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la

from loworder.analysis.grids import on_axis
from loworder.arrays import Array
from loworder.systems.statespace import StateSpace


def pole_count(poles: Array) -> int:
    """The number of poles, of which `poles` lists the real ones and those above the real axis."""
    return len(poles) + int((poles.imag > 0).sum())


def distinct(poles: Array) -> Array:
    """The real poles and those above the real axis; one that the ports share stands once."""
    poles = poles[poles.imag >= 0]
    poles = poles[np.lexsort((poles.real, poles.imag))]
    return poles[np.abs(np.diff(poles, prepend=np.inf)) > 1e-7 * np.abs(poles.real)]


def fractions(poles: Array, points: Array) -> Array:
    """Columns that span the real functions with these poles: one for each pole, one more for each pair, and 1."""
    pair = poles.imag > 0
    own, mirrored = 1 / (points[:, None] - poles), 1 / (points[:, None] - poles[pair].conj())
    turned = 1j * (own[:, pair] - mirrored)
    own[:, pair] += mirrored
    return np.hstack([own, turned, np.ones((len(points), 1))])


def fraction_pair(poles: Array) -> tuple[Array, Array]:
    """Real (A, b) such that (sI - A)^-1 b holds the columns of `fractions` but the last."""
    first = np.flatnonzero(poles.imag > 0)
    second = len(poles) + np.arange(len(first))
    A = np.diag(np.concatenate([poles.real, poles.real[first]]))
    A[first, second], A[second, first] = poles.imag[first], -poles.imag[first]
    return A, np.concatenate([1.0 + (poles.imag > 0), np.zeros(len(first))])


@dataclass(frozen=True, eq=False)
class PoleResidue:
    """`coefficients[k]` is the real matrix that multiplies column k of `fractions`; the last one is D."""

    poles: Array
    coefficients: Array

    def at(self, omega: Array) -> Array:
        return np.tensordot(fractions(self.poles, on_axis(omega)), self.coefficients, 1)

    @property
    def residues(self) -> Array:
        """The complex residue at each of `poles`."""
        residues = self.coefficients[: len(self.poles)].astype(complex)
        residues[self.poles.imag > 0] += 1j * self.coefficients[len(self.poles) : -1]
        return residues

    def model(self) -> StateSpace:
        """The realisation with one copy of the poles for each input, or for each output if those are fewer."""
        (A, b), (p, m) = fraction_pair(self.poles), self.coefficients.shape[1:]
        root = np.sqrt(-A.diagonal())
        terms, D = self.coefficients[:-1] / root[:, None, None], self.coefficients[-1]
        A, B = np.kron(A, np.eye(min(p, m))), np.kron((b * root)[:, None], np.eye(min(p, m)))
        if m <= p:
            return StateSpace(A, B, terms.transpose(1, 0, 2).reshape(p, -1), D)
        return StateSpace(A.T, terms.reshape(-1, m), B.T, D)

    def strongest(self, order: int, omega: Array, weights: Array) -> StateSpace:
        """The terms of rank one that count most on the weighted frequencies, within `order` states."""
        U, values, Vh = np.linalg.svd(self.residues, full_matrices=False)
        reach = la.norm(weights[:, None] / np.abs(on_axis(omega)[:, None] - self.poles), axis=0)
        blocks, B, C = [np.zeros((0, 0))], [np.zeros((0, Vh.shape[2]))], [np.zeros((U.shape[1], 0))]
        for index in np.argsort(-(values * reach[:, None]).ravel(), kind="stable"):
            k, a = divmod(int(index), values.shape[1])
            pole, root = self.poles[k], np.sqrt(values[k, a])
            if (states := 1 + (pole.imag > 0)) > order or not root:
                continue
            order, b, c = order - states, root * Vh[k, a], root * U[k, :, a]
            if states == 1:
                turn = np.exp(1j * np.angle(b[np.abs(b).argmax()]))
                b, c = b / turn, c * turn
            blocks.append(np.array([[pole.real, -pole.imag], [pole.imag, pole.real]])[:states, :states])
            B.append(np.sqrt(states) * np.array([b.real, b.imag])[:states])
            C.append(np.sqrt(states) * np.array([c.real, -c.imag])[:states].T)
        return StateSpace(la.block_diag(*blocks), np.vstack(B), np.hstack(C), self.coefficients[-1])
