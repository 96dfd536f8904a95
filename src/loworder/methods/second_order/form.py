"""Every structure with symmetric definite matrices, as a `Form` for the minimax optimiser."""

from dataclasses import dataclass

import numpy as np

from loworder.arrays import Array
from loworder.systems.second_order import SecondOrder
from loworder.systems.statespace import StateSpace

COUPLED = 24  # the damping couples this many modes freely; more would make the steps slow


@dataclass(frozen=True, eq=False)
class StructureForm:
    """H(s) = (C + s Cv) Q^-1 B with Q = (s / w)^2 + s w^-1/2 L L' w^-1/2 + I, for natural frequencies w.

    x holds log w, the free entries of the lower triangular L, B, and those of C' and Cv' that are `"free"`.
    The others are `"zero"` or `"tied"` to B', as in the original.
    """

    order: int
    inputs: int
    outputs: int
    roles: tuple[str, str]
    fixed: Array  # the entries of L that are not free

    @property
    def _free(self) -> tuple[Array, Array]:
        rows, columns = np.tril_indices(self.order)
        keep = (rows < COUPLED) | (rows == columns)
        return rows[keep], columns[keep]

    @classmethod
    def of(cls, roles: tuple[str, str], model: StateSpace) -> tuple["StructureForm", Array]:
        """The form and the coordinates of a model from `state_space`."""
        r = model.order // 2
        w = model.A[:r, r:].diagonal()
        values, vectors = np.linalg.eigh(-model.A[r:, r:] / np.sqrt(np.outer(w, w)))
        root = vectors * np.sqrt(np.maximum(values, 1e-9 * values[-1]))
        L = np.transpose(np.linalg.qr(root.T, mode="r"))
        form = cls(r, model.inputs, model.outputs, roles, L)
        outputs = (model.C[:, :r].T, model.C[:, r:].T / w[:, None])
        free = [part.ravel() for part, role in zip(outputs, roles, strict=True) if role == "free"]
        return form, np.concatenate([np.log(w), L[form._free], (model.B[r:] / w[:, None]).ravel(), *free])

    def _unpack(self, x: Array) -> tuple[Array, Array, Array, Array, Array]:
        r, L = self.order, self.fixed.copy()
        logs, L[self._free], B, rest = np.split(x, np.cumsum([r, len(self._free[0]), r * self.inputs]))
        B, free = B.reshape(r, self.inputs), iter(rest.reshape(-1, r, self.outputs))
        C, Cv = (
            next(free) if role == "free" else B if role == "tied" else np.zeros((r, self.outputs))
            for role in self.roles
        )
        return np.exp(logs), L, B, C, Cv

    @staticmethod
    def _dynamic_stiffness(w: Array, L: Array, points: Array) -> Array:
        s, root = points[:, None, None], L / np.sqrt(w)[:, None]
        return np.asarray(s**2 * np.diag(w**-2) + s * (root @ root.T) + np.eye(len(w)))

    def response(self, x: Array, points: Array) -> Array | None:
        if np.abs(x[: self.order]).max() > 60:
            return None
        w, L, B, C, Cv = self._unpack(x)
        try:
            return (C.T + points[:, None, None] * Cv.T) @ np.linalg.solve(self._dynamic_stiffness(w, L, points), B + 0j)
        except np.linalg.LinAlgError:
            return None

    def jacobian(self, x: Array, points: Array, left: Array, right: Array) -> Array:
        w, L, B, C, Cv = self._unpack(x)
        s, (distinct, which) = points[:, None], np.unique(points, return_inverse=True)
        inverse = np.linalg.inv(self._dynamic_stiffness(w, L, distinct))[which]
        a, b = (np.einsum("kij,kj->ki", inverse, side) for side in (left @ C.T + s * (left @ Cv.T), right @ B.T))
        u, v, (rows, columns) = a / np.sqrt(w), b / np.sqrt(w), self._free
        uL, vL = u @ L, v @ L
        by_log = 2 * (s / w) ** 2 * a * b + s / 2 * (u * (vL @ L.T) + v * (uL @ L.T))
        by_L = -s * (u[:, rows] * vL[:, columns] + v[:, rows] * uL[:, columns])
        by_B, by_C = ((one[:, :, None] * two[:, None]).reshape(len(s), -1) for one, two in ((a, right), (b, left)))
        outputs = list(zip((by_C, s * by_C), self.roles, strict=True))
        by_B = by_B + sum(part for part, role in outputs if role == "tied")
        return np.hstack([by_log, by_L, by_B, *(part for part, role in outputs if role == "free")])

    def model(self, x: Array) -> StateSpace:
        w, L, B, C, Cv = self._unpack(x)
        root = np.sqrt(w)[:, None] * L
        return _assembled(w, root @ root.T, w[:, None] * B, C.T, Cv.T * w)


def roles_of(model: SecondOrder) -> tuple[str, str]:
    """For C and for Cv, whether it is zero, tied to B' or free."""
    first, second = (
        "zero" if part is None or not part.any() else "tied" if np.array_equal(part, model.B.T) else "free"
        for part in (model.C, model.Cv)
    )
    return first, second


def _assembled(w: Array, D: Array, B: Array, C: Array, Cv: Array) -> StateSpace:
    A = np.block([[np.zeros_like(D), np.diag(w)], [-np.diag(w), -D]])
    return StateSpace(A, np.vstack([np.zeros_like(B), B]), np.hstack([C, Cv]))


def state_space(modal: SecondOrder, scale: float) -> StateSpace:
    """A model with M = I and a positive diagonal K, with the states (w q, q') and both ports times `scale`."""
    w, Cv = np.sqrt(modal.K.diagonal()), np.zeros_like(modal.C) if modal.Cv is None else modal.Cv
    return _assembled(w, modal.D, scale * modal.B, scale * modal.C / w, scale * Cv)


def second_order(system: StateSpace, scale: float, roles: tuple[str, str]) -> SecondOrder:
    """The inverse of `state_space`."""
    r = system.order // 2
    w, D, B = system.A[:r, r:].diagonal(), -system.A[r:, r:], system.B[r:] / scale
    outputs = zip((system.C[:, :r] * w, system.C[:, r:]), roles, strict=True)
    C, Cv = (B.T if role == "tied" else part / scale for part, role in outputs)
    return SecondOrder(np.eye(r), (D + D.T) / 2, np.diag(w**2), B, C, Cv=Cv)
