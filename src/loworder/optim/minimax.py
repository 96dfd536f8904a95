"""The one minimax optimiser: Levenberg-Marquardt on the Schatten p-norm of a stack of residual matrices."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from loworder.arrays import Array
from loworder.linalg.stacks import adjoint, frobenius

NEGLIGIBLE = 1e-7  # the relative weight below which a sample is left out of a step


class Residual(Protocol):
    """Complex matrices E_i(x) of one shape, for real x."""

    def values(self, x: Array) -> Array | None:
        """The stack of all E_i, or None if x is not admissible."""

    def jacobian(self, x: Array, rows: Array, left: Array, right: Array) -> Array:
        """Row k holds the derivatives of left[k] @ E_{rows[k]} @ right[k], for vectors left[k] and right[k]."""

    def equalities(self, x: Array) -> tuple[Array, Array] | None:
        """Real c(x), which must stay zero, and its Jacobian; None without constraints."""


class Descent(NamedTuple):
    x: Array
    peak: float  # the largest singular value at x
    damping: float  # to pass to the next call
    settled: bool  # False if the steps ran out


@dataclass(frozen=True, eq=False)
class _Point:
    """The residual at x, with the samples that count at this power."""

    x: Array
    E: Array
    rows: Array
    peak: float
    total: float  # the sum of (singular value / peak)^power
    norm: float


def _visit(residual: Residual, x: Array | None, power: float) -> _Point | None:
    E = None if x is None else residual.values(x)
    if x is None or E is None:
        return None
    sizes, rank = frobenius(E), min(E.shape[1:])
    top = sizes.max()
    if not top < np.inf:
        return None
    if top == 0:
        return _Point(x, E, np.zeros(0, int), 0.0, 0.0, 0.0)
    cut = NEGLIGIBLE ** (1 / (power - 1.99))
    rows = np.flatnonzero(sizes >= cut * top / np.sqrt(rank))
    values = sizes[rows, None] if rank == 1 else np.sqrt(np.maximum(_squares(E[rows]), 0))
    peak = values.max()
    total = float(((values / peak) ** power).sum())
    return _Point(x, E, rows[values[:, -1] >= cut * peak], float(peak), total, float(peak * total ** (1 / power)))


def _squares(E: Array) -> Array:
    """The squared singular values, rising."""
    gram = E @ adjoint(E) if E.shape[1] <= E.shape[2] else adjoint(E) @ E
    if gram.shape[1] > 2:
        return np.linalg.eigvalsh(gram)
    first, second = gram[:, 0, 0].real, gram[:, 1, 1].real
    radius = np.hypot((first - second) / 2, np.abs(gram[:, 0, 1]))
    return ((first + second) / 2)[:, None] + radius[:, None] * np.array([-1, 1])


class _Quadratic:
    """The Gauss-Newton model of (norm / its present value)^2 / 2 at a point.

    In the singular bases a change Z of E has the curvature (s_a^(p-1) - s_b^(p-1)) / (s_a - s_b) in its
    Hermitian part and (s_a^(p-1) + s_b^(p-1)) / (s_a + s_b) in its skew part.
    """

    def __init__(self, residual: Residual, point: _Point, power: float) -> None:
        E = point.E[point.rows] / point.peak
        p, m = E.shape[1:]
        rank = min(p, m)
        if p == m == 1:
            s = np.abs(E[:, 0])
            U, V = np.exp(1j * np.angle(E)), np.ones_like(E)
        else:
            U, s, V = np.linalg.svd(E)
            V = adjoint(V)
        weight = s ** (power - 2)
        i, a = np.nonzero(weight >= NEGLIGIBLE)
        pair, b = np.nonzero(a[:, None] < np.arange(rank))  # entries (a, b) and (b, a) of the square part
        wide, c = np.nonzero(np.ones((len(i), abs(p - m)), bool))  # entries beyond the square part
        outer = (rank + c, a[wide]) if p > m else (a[wide], rank + c)
        which = np.concatenate([i, i[pair], i[pair], i[wide]])
        self.rows = point.rows[which]
        self.left = U[which, :, np.concatenate([a, a[pair], b, outer[0]])].conj()
        self.right = V[which, :, np.concatenate([a, b, a[pair], outer[1]])]
        high, low = s[i[pair], a[pair]], s[i[pair], b]
        apart = high - low > 1e-6 * high / power
        hermitian = (high ** (power - 1) - low ** (power - 1)) / np.where(apart, high - low, 1)
        hermitian = np.where(apart, hermitian, (power - 1) * high ** (power - 2))
        skew = (high ** (power - 1) + low ** (power - 1)) / (high + low + 1e-300)
        own, scale = weight[i, a], 1 / (point.peak * np.sqrt(point.total))
        self.counts, self.stretch = (len(i), len(pair)), np.sqrt(power - 1)
        self.roots = scale * np.sqrt(np.concatenate([own, hermitian / 2, skew / 2, own[wide]]))
        self.J = self._weigh(residual.jacobian(point.x, self.rows, self.left, self.right))
        self.r = np.zeros(len(self.J))
        self.r[: len(i)] = s[i, a] * np.sqrt(own / point.total) / self.stretch
        self.gradient, self.power = self.r @ self.J, power
        self.H = self.J.T @ self.J
        self.H -= (power - 2) * np.outer(self.gradient, self.gradient)

    def _weigh(self, Z: Array) -> Array:
        """Real rows whose sum of squares is the curvature along the changes in the columns of Z."""
        own, pairs = self.counts
        if pairs:
            upper, lower = Z[own : own + pairs], Z[own + pairs : own + 2 * pairs]
            mirrored = lower.conj()
            np.subtract(upper, mirrored, out=lower)
            upper += mirrored
        rows = np.empty((2 * len(Z), Z.shape[1]))
        np.multiply(Z.real, self.roots[:, None], out=rows[: len(Z)])
        np.multiply(Z.imag, self.roots[:, None], out=rows[len(Z) :])
        rows[:own] *= self.stretch
        return rows

    def bend(self, change: Array, step: Array) -> Array:
        """What the part of `change` that is not linear in `step` adds to the gradient."""
        Z = np.einsum("kp,kpm,km->k", self.left, change[self.rows], self.right)
        excess = self._weigh(Z[:, None])[:, 0] - self.J @ step
        return excess @ self.J - (self.power - 2) * (self.r @ excess) * self.gradient


def _sensitivities(residual: Residual, point: _Point) -> Array:
    """The largest squared effect of each parameter on any sample, relative to the peak.

    The damping is measured in these units. The curvature would not do: at a high power it ignores the
    samples below the peak, and a step would run into them.
    """
    count, p, m = point.E.shape
    turns = np.exp(1j * np.arange(count)[:, None] * np.sqrt(np.arange(1, p + m + 1) * np.pi))  # in general position
    J = residual.jacobian(point.x, np.arange(count), turns[:, :p] / np.sqrt(p), turns[:, p:] / np.sqrt(m))
    effects = (np.abs(J).max(axis=0) / point.peak) ** 2
    return effects + 1e-16 * effects.max() + 1e-300


def feasible(residual: Residual, x: Array, metric: Array | None = None) -> Array | None:
    """The point near x that meets the equalities, by Newton's method; None if there is none nearby."""
    scale, last = np.ones(len(x)) if metric is None else metric**-0.5, np.inf
    for _ in range(40):
        if (found := residual.equalities(x)) is None:
            return x
        miss, slope = found
        size = np.abs(miss).max()
        if not size < np.inf or not np.isfinite(slope).all():
            return None
        if size < 1e-15 or (size < 1e-11 and size > last / 2):
            return x
        x, last = x - scale * np.linalg.lstsq(slope * scale, miss, rcond=1e-13)[0], size
    return None


def descend(
    residual: Residual, x: Array, power: float, steps: int, rtol: float = 1e-4, damping: float = 1e-3
) -> Descent:
    """Lower (sum of all singular values^power)^(1 / power), for power >= 2; 2 gives least squares.

    Stops after `steps` Jacobians, or once three steps together gain less than `rtol`. If x is not admissible
    and cannot be made so, it comes back with an infinite peak.
    """
    point = _visit(residual, feasible(residual, x), power)
    if point is None:
        return Descent(x, np.inf, damping, False)
    norms = [point.norm]
    for count in range(steps):
        if point.peak == 0 or (len(norms) > 3 and norms[-4] - norms[-1] < rtol * norms[-1]):
            return Descent(point.x, point.peak, damping, True)
        if count % 8 == 0:
            metric = _sensitivities(residual, point)
        model = _Quadratic(residual, point, power)
        trial, damping = _step(residual, point, model, metric, damping)
        if trial is None:
            return Descent(point.x, point.peak, 1e-3, True)
        point = trial
        norms.append(point.norm)
    return Descent(point.x, point.peak, damping, False)


def _step(
    residual: Residual, point: _Point, model: _Quadratic, metric: Array, damping: float
) -> tuple[_Point | None, float]:
    """Raise the damping until a step gains. A poor step gets one second-order correction for the curved valley."""
    scale = metric**-0.5
    H, tangent = model.H * scale * scale[:, None], None
    if (found := residual.equalities(point.x)) is not None:
        _, values, normal = np.linalg.svd(found[1] * scale, full_matrices=False)
        normal = normal[values > 1e-12 * values[0]]
        tangent = np.eye(len(H)) - normal.T @ normal
        H = tangent @ H @ tangent + normal.T @ normal
    identity = np.eye(len(H))

    def solve(factor: Array, gradient: Array) -> Array:
        scaled = scale * gradient
        return -scale * dpotrs(factor, scaled if tangent is None else tangent @ scaled, lower=1)[0]

    def attempt(step: Array) -> _Point | None:
        return _visit(residual, feasible(residual, point.x + step, metric), model.power)

    for _ in range(12):
        factor, failed = dpotrf(H + damping * identity, lower=1, overwrite_a=1, clean=0)
        if not failed:
            step = solve(factor, model.gradient)
            hoped = -(model.gradient @ step + step @ model.H @ step / 2)
            if not hoped > 1e-13:
                break
            trial = attempt(step)
            if trial is not None and 1 - trial.norm / point.norm < 0.6 * hoped:
                correction = solve(factor, model.bend(trial.E - point.E, trial.x - point.x))
                second = attempt(trial.x - point.x + correction)
                trial = second if second is not None and second.norm < trial.norm else trial
            if trial is not None and trial.norm < point.norm:
                ratio = (1 - trial.norm / point.norm) / hoped
                return trial, max(damping * (0.2 if ratio > 0.6 else 0.7 if ratio > 0.25 else 2), 1e-15)
        damping *= 6
    return None, damping
