"""A damped Gauss-Newton descent of the exact H2 error in pole-residue form."""

from dataclasses import dataclass

import numpy as np

from loworder.arrays import Array
from loworder.methods.h2.modal import H2Target, Modal, Scored


def finish(target: H2Target, modal: Modal, steps: int, rtol: float) -> Scored:
    """Descend where the fixed point repels.

    Every derivative of Gr is u v' / (s - pole)^k with k = 1 or 2, so the inner products of two derivatives,
    and of one with the error, are closed forms.
    """
    best, damping = _score(target, modal), 1e-4
    for _ in range(steps):
        tangent = _Tangent.at(best.modal)
        pull = _pull(target, best.modal)
        for _ in range(10):
            moved = tangent.move(pull, damping)
            if moved and (trial := _score(target, moved)).cost < best.cost:
                break
            damping *= 8
        else:
            return best._replace(stationary=True)
        if best.cost - trial.cost < rtol * trial.cost:
            return trial._replace(stationary=True)
        best, damping = trial, max(damping / 6, 1e-13)
    return best


def _score(target: H2Target, modal: Modal) -> Scored:
    return Scored(target.cost(modal, target.tangents(modal)[0]), modal)


def _pull(target: H2Target, modal: Modal) -> Array:
    """The inner products of the derivatives with G - Gr: the residuals of tangential interpolation."""
    (_, B, C), (V, W), full = target.system.triangular, target.tangents(modal), modal.full
    inverse = -1 / (modal.poles[:, None] + full.poles)
    by_b, by_c = (modal.b @ full.b.T) * inverse, (modal.c @ full.c.T) * inverse
    slope = (W * V).sum(axis=0) - (by_b * by_c).sum(axis=1)
    return modal.both(np.column_stack([slope, W.T @ B - by_c @ full.b, (C @ V).T - by_b @ full.c])).conj().ravel()


@dataclass(frozen=True, eq=False)
class _Tangent:
    """The derivatives by (pole, b, c) of each pole, lower ones included, as their Gram matrix."""

    modal: Modal
    gram: Array

    @classmethod
    def at(cls, modal: Modal) -> "_Tangent":
        poles, b, c = modal.full.poles, modal.full.b, modal.full.c
        r, m, p = len(poles), b.shape[1], c.shape[1]
        u = np.concatenate([np.repeat(c[:, None], 1 + m, axis=1), np.tile(np.eye(p), (r, 1, 1))], axis=1).reshape(-1, p)
        v = np.concatenate(
            [b[:, None], np.tile(np.eye(m), (r, 1, 1)), np.repeat(b[:, None], p, axis=1)], axis=1
        ).reshape(-1, m)
        kappa, size = -1 / (poles.conj()[:, None] + poles), 1 + m + p
        gram = ((u.conj() @ u.T) * (v.conj() @ v.T)).reshape(r, size, r, size) * kappa[:, None, :, None]
        gram[:, 0] *= kappa[:, :, None]
        gram[:, :, :, 0] *= kappa[:, None, :]
        gram[:, 0, :, 0] *= 2
        return cls(modal, gram.reshape(r * size, r * size))

    def move(self, pull: Array, damping: float) -> Modal | None:
        """The damped step; None if it is unstable."""
        scale = (self.gram.diagonal().real + 1e-200) ** -0.5
        normal = self.gram * scale * scale[:, None] + damping * np.eye(len(scale))
        step = np.linalg.solve(normal, scale * pull)
        modal, m = self.modal, self.modal.b.shape[1]
        step = (scale * step).reshape(modal.order, -1)[: len(modal.poles)]
        step = np.where(modal.paired[:, None], step, step.real)
        poles = modal.poles + step[:, 0]
        if not ((poles.real < 0).all() and np.array_equal(poles.imag > 0, modal.paired)):
            return None
        return Modal(poles, modal.b + step[:, 1 : 1 + m], modal.c + step[:, 1 + m :])
