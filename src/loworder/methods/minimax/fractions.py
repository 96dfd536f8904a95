"""Forms in partial fractions: poles common to all entries, and modes that can be kept reciprocal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loworder.arrays import Array
from loworder.methods.frequency.pole_residue import PoleResidue, fractions
from loworder.methods.h2.modal import Modal
from loworder.methods.minimax.residual import Form
from loworder.methods.minimax.sections import REACH, Sections
from loworder.systems.statespace import StateSpace


@dataclass(frozen=True, eq=False)
class _Fractions:
    """x starts with log(-Re p) for each real pole or pair, and log(Im p) for each pair."""

    pair: Array
    shape: tuple[int, int]
    symmetric: bool

    @cached_property
    def count(self) -> int:
        return len(self.pair) + int(self.pair.sum())

    @cached_property
    def entries(self) -> Array:
        """Orthonormal columns that span the flattened matrices of this form."""
        units = np.eye(self.shape[0] * self.shape[1]).reshape(-1, *self.shape)
        if self.symmetric:
            units = (units + units.swapaxes(1, 2))[np.triu(np.ones(self.shape, bool)).ravel()]
        columns = units.reshape(len(units), -1).T
        return np.asarray(columns / np.linalg.norm(columns, axis=0))

    def admits(self, x: Array) -> bool:
        return bool(np.abs(x[: self.count]).max(initial=0) <= REACH)

    def poles(self, x: Array) -> Array:
        poles = -np.exp(x[: len(self.pair)]) + 0j
        poles[self.pair] += 1j * np.exp(x[len(self.pair) : self.count])
        return poles

    def inverses(self, poles: Array, points: Array) -> tuple[Array, Array]:
        """1 / (s - p), and 1 / (s - conj p) for the pairs and 0 for the real poles."""
        return 1 / (points[:, None] - poles), self.pair / (points[:, None] - poles.conj())

    def by_poles(self, poles: Array, upper: Array, lower: Array) -> Array:
        """The derivatives by the logarithms, from those by each pole and by its conjugate."""
        return np.hstack([(upper + lower) * poles.real, (1j * (upper - lower) * poles.imag)[:, self.pair]])

    def by_entries(self, left: Array, right: Array) -> Array:
        products = (left[:, :, None] * right[:, None, :]).reshape(len(left), len(self.entries))
        return products @ self.entries if self.symmetric else products


def _logarithms(poles: Array) -> Array:
    return np.clip(np.log(np.concatenate([-poles.real, poles.imag[poles.imag > 0]])), -0.99 * REACH, 0.99 * REACH)


class CommonPoles(_Fractions):
    """A `Form` of `PoleResidue` models. It has half the parameters of `Sections`, and is linear in nearly all."""

    @classmethod
    def of(cls, fit: PoleResidue, symmetric: bool = False) -> tuple["CommonPoles", Array]:
        form = cls(fit.poles.imag > 0, fit.coefficients.shape[1:], symmetric)
        coefficients = fit.coefficients.reshape(form.count + 1, -1) @ form.entries
        return form, np.concatenate([_logarithms(fit.poles), coefficients.ravel()])

    def fit(self, x: Array) -> PoleResidue:
        coefficients = x[self.count :].reshape(self.count + 1, -1) @ self.entries.T
        return PoleResidue(self.poles(x), coefficients.reshape(-1, *self.shape))

    def response(self, x: Array, points: Array) -> Array | None:
        if not self.admits(x):
            return None
        fit = self.fit(x)
        return np.tensordot(fractions(fit.poles, points), fit.coefficients, 1)

    def jacobian(self, x: Array, points: Array, left: Array, right: Array) -> Array:
        fit, products = self.fit(x), self.by_entries(left, right)
        residues = fit.residues.reshape(len(fit.poles), len(self.entries)) @ self.entries
        upper, lower = self.inverses(fit.poles, points)
        moves = self.by_poles(fit.poles, upper**2 * (products @ residues.T), lower**2 * (products @ residues.conj().T))
        linear = fractions(fit.poles, points)[:, :, None] * products[:, None, :]
        return np.hstack([moves, linear.reshape(len(points), len(x) - self.count)])

    def model(self, x: Array) -> StateSpace:
        return self.fit(x).model()


@dataclass(frozen=True, eq=False)
class RankOneTerms(_Fractions):
    """A `Form` of H = D + sum_k c_k' b_k / (s - p_k). If it is `symmetric`, b_k = signs_k c_k and D = D'.

    Unlike `Sections` it can hold a repeated real pole, but its real poles stay real.
    """

    signs: Array

    @classmethod
    def of(cls, model: StateSpace, symmetric: bool = False) -> tuple["RankOneTerms", Array]:
        """The form and the coordinates of a model, or of the nearest symmetric one."""
        modal = Modal.of(model)
        poles, rows, signs = modal.poles, np.hstack([modal.c, modal.b]), np.ones(len(modal.poles))
        if symmetric:
            poles, rows, signs = _symmetric_modes(modal)
        form = cls(modal.paired, model.D.shape, symmetric, signs)
        parts = _logarithms(poles), rows.real.ravel(), rows.imag[form.pair].ravel(), model.D.ravel() @ form.entries
        return form, np.concatenate(parts)

    def _unpack(self, x: Array) -> tuple[Modal, Array]:
        p, end = self.shape[0], len(x) - self.entries.shape[1]
        parts = x[self.count : end].reshape(self.count, p if self.symmetric else sum(self.shape))
        rows = parts[: len(self.pair)] + 0j
        rows[self.pair] += 1j * parts[len(self.pair) :]
        b = self.signs[:, None] * rows if self.symmetric else rows[:, p:]
        return Modal(self.poles(x), b, rows[:, :p]), (self.entries @ x[end:]).reshape(self.shape)

    def response(self, x: Array, points: Array) -> Array | None:
        if not self.admits(x):
            return None
        modal, D = self._unpack(x)
        full = modal.full
        return np.tensordot(1 / (points[:, None] - full.poles), full.c[:, :, None] * full.b[:, None, :], 1) + D

    def jacobian(self, x: Array, points: Array, left: Array, right: Array) -> Array:
        modal, _ = self._unpack(x)
        (upper, lower), moves, turns = self.inverses(modal.poles, points), [], []
        for b, c, inverse in ((modal.b, modal.c, upper), (modal.b.conj(), modal.c.conj(), lower)):
            before, after = (left @ c.T) * inverse, (right @ b.T) * inverse
            by_c, by_b = after[:, :, None] * left[:, None], before[:, :, None] * right[:, None]
            moves.append(before * after)
            turns.append(by_c + self.signs[:, None] * by_b if self.symmetric else np.concatenate([by_c, by_b], axis=2))
        rows = np.hstack([turns[0] + turns[1], 1j * (turns[0] - turns[1])[:, self.pair]])
        rows = rows.reshape(len(points), self.count * rows.shape[2])
        return np.hstack([self.by_poles(modal.poles, *moves), rows, self.by_entries(left, right)])

    def model(self, x: Array) -> StateSpace:
        modal, D = self._unpack(x)
        return StateSpace(*modal.arrays(), D)


def form_of(start: StateSpace | PoleResidue, symmetric: bool = False) -> tuple[Form, Array]:
    """The most flexible form that holds this start, and its coordinates."""
    if isinstance(start, PoleResidue):
        return CommonPoles.of(start, symmetric)
    real = np.sort(-(poles := np.linalg.eigvals(start.A))[poles.imag == 0].real)
    repeated = min(start.D.shape) > 1 and (np.diff(real) < 0.02 * np.abs(real[1:])).any()
    symmetric = symmetric and start.inputs > 1
    return RankOneTerms.of(start, symmetric) if symmetric or repeated else Sections.of(start)


def _symmetric_modes(modal: Modal) -> tuple[Array, Array, Array]:
    """Poles, rows c and signs, with the residue of each pole replaced by the nearest symmetric one of its rank."""
    poles, c, signs = modal.poles.copy(), np.zeros_like(modal.c), np.ones(len(modal.poles))
    left = np.ones(len(poles), bool)
    while left.any():
        pole = poles[left.argmax()]
        same = left & (np.abs(poles - pole) <= 1e-7 * -pole.real) & (modal.paired == (pole.imag > 0))
        k = np.flatnonzero(same)[: c.shape[1]]
        residue = modal.c[k].T @ modal.b[k]
        c[k], signs[k] = _symmetric_factors((residue + residue.T) / 2, len(k), pole.imag > 0)
        poles[k], left[k] = pole, False
    return poles, c, signs


def _symmetric_factors(residue: Array, rank: int, paired: bool) -> tuple[Array, Array]:
    """Rows c_k and signs with residue near sum_k sign_k c_k c_k'; for a complex residue, Takagi's factors."""
    if not paired:
        values, vectors = np.linalg.eigh(residue.real)
        k = np.argsort(-np.abs(values))[:rank]
        return (vectors[:, k] * np.sqrt(np.abs(values[k]))).T, np.where(values[k] < 0, -1.0, 1.0)
    values, vectors = np.linalg.eigh(np.block([[residue.real, residue.imag], [residue.imag, -residue.real]]))
    upper, lower = np.split(vectors[:, -rank:] * np.sqrt(np.abs(values[-rank:])), 2)
    return (upper + 1j * lower).T, np.ones(rank)
