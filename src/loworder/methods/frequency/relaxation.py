"""One cone program of the relaxations, in which the model p / q is replaced by two-sided a and b:

    min d  subject to  |W (G a - b)| / level <= Re a + d  at the samples,  Re a + d >= 0 at the cuts,  mean Re a = 1.

a is real for QCO (Sou, Megretski and Daniel, IEEE Trans. CAD 27(3), 2008) and complex for SHMR (Sootla 2012,
Algorithm 5). With several inputs the cones are [r I, (G a - b) / level; *, a + a* - r I] >= 0 (Algorithm 7).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loworder.analysis.passivity import BOUNDED, POSITIVE, excess
from loworder.arrays import Array
from loworder.linalg.stacks import adjoint, gains
from loworder.methods.frequency.basis import Basis
from loworder.methods.frequency.dual import Multipliers, dual_bound
from loworder.methods.frequency.exchange import check_size, cone_size, invertible_right
from loworder.methods.frequency.positivity import TwoSided, dissipative, positive_real, two_sided_rows
from loworder.optim import conic
from loworder.problem.sampler import Samples
from loworder.problem.weighting import weigh

CHUNK = 4096  # samples whose basis functions are held at one time


@dataclass(frozen=True, eq=False)
class Fraction:
    """b a^-1, for two-sided a and b on one basis."""

    a: TwoSided
    b: TwoSided

    def levels(self, samples: Samples) -> Array:
        """At each sample, the least level at which the cone holds with d = 0."""
        parts = (samples.take(slice(k, k + CHUNK)) for k in range(0, len(samples.omega), CHUNK))
        return np.concatenate([self._levels(part) for part in parts])

    def excess(self, omega: Array, kind: str) -> Array:
        """How far the relaxed condition of passivity fails at these frequencies."""
        if kind == BOUNDED:
            return self.levels(Samples(omega, np.zeros((len(omega), *self.b.coefficients.shape[:2])))) - 1
        return excess(self.b.at(omega), kind) / gains(self.a.at(omega))

    def _levels(self, samples: Samples) -> Array:
        rows = two_sided_rows(self.a.basis, samples.omega)
        a, b = (np.tensordot(rows, part.coefficients, (1, 2)) for part in (self.a, self.b))
        if a.shape[1] == 1:
            errors = gains(weigh(samples.left, samples.G * a - b, samples.right))
            return np.where(a[:, 0, 0].real > 0, errors / a[:, 0, 0].real, np.inf)
        _, _, left, right = invertible_right(samples)
        E, a = weigh(left, samples.G @ a - b, right), a if right is None else np.linalg.solve(right, a @ right)
        values, V = np.linalg.eigh(a + adjoint(a))
        E, positive = E @ V, values[:, 0] > 0
        values[~positive] = 1

        def level(share: Array) -> Array:
            r = share[:, None] * values[:, :1]
            return gains(E / np.sqrt(r * (values - r))[:, None, :])

        share = np.full(len(E), 0.75)
        for step in 0.25 / 2.0 ** np.arange(1, 10):  # the level is convex in r, which lies in the upper half
            share += step * np.sign(level(share - 1e-4) - level(share + 1e-4))
        return np.where(positive, level(share), np.inf)


class Limits(NamedTuple):
    """At `omega`, Re a >= 0, and for a `kind` of passivity |b| <= Re a or Re b >= 0.

    With `everywhere`, a matrix inequality keeps Re a positive on the whole axis.
    """

    omega: Array
    kind: str | None
    everywhere: bool


class Solved(NamedTuple):
    """The solution, its d, and the lower bound that its dual proves."""

    fraction: Fraction
    excess: float
    bound: float


def solve_level(basis: Basis, samples: Samples, level: float, limits: Limits, real: bool) -> Solved | None:
    """The program at one level; None if the solver fails."""
    (count, p, m), k = samples.G.shape, basis.order
    points, lyapunov = count + len(limits.omega), limits.everywhere * (k * m) ** 2
    entries = points * cone_size(p, m) + lyapunov
    check_size(entries, (2 * k + 1) * m * (p + m) + points * (m > 1) + lyapunov // 2)
    unknowns, width = conic.Unknowns(), k + 1 if real else 2 * k + 1
    d, a_terms, b_terms = unknowns.new(), unknowns.new(m, m, width), unknowns.new(p, m, 2 * k + 1)

    def at(omega: Array) -> tuple[conic.Affine, conic.Affine]:
        rows = two_sided_rows(basis, omega)
        a, b = (np.tensordot(part.terms, rows[:, : part.shape[2]], (3, 1)) for part in (a_terms, b_terms))
        return conic.Affine(np.moveaxis(a, 3, 1)), conic.Affine(np.moveaxis(b, 3, 1))

    (a, b), (a_limit, b_limit) = at(samples.omega), at(limits.omega)
    W, right = _weights(samples)
    E = _times(W / level, _times(samples.G, a) - b)
    mean = a.trace().real.sum() / (count * m)
    if right is not None:
        E, a = E @ right, np.linalg.inv(right) @ a @ right
    cones = [_dominated(unknowns, E, a + d * np.eye(m)), conic.zero(mean - 1)]
    if limits.kind == BOUNDED:
        cones.append(_dominated(unknowns, b_limit, a_limit))
    else:
        cones += [dissipative(a_limit + d * np.eye(m)), *([dissipative(b_limit)] if limits.kind == POSITIVE else [])]
    if limits.everywhere:
        cones.append(_positive(unknowns, basis, a_terms, d))
    found = conic.minimise(d, cones, tol=1e-8 if m == 1 else 1e-6, rtol=3e-3, solver="dense")
    if not found.usable:
        return None
    padded = np.pad(found[a_terms], ((0, 0), (0, 0), (0, 2 * k + 1 - width)))
    fraction = Fraction(TwoSided(basis, padded), TwoSided(basis, found[b_terms]))
    bound = level * dual_bound(basis, _multipliers(samples, W / level, limits, found.duals)) if m == 1 else 0.0
    return Solved(fraction, found.objective, bound)


def _weights(samples: Samples) -> tuple[Array, Array | None]:
    """A square output weight, and the input weight unless it is a scalar that the first can absorb."""
    count, p, m = samples.G.shape
    square = invertible_right(samples if m > 1 else samples._replace(right=None))
    W = np.broadcast_to(np.eye(p), (count, p, p)) if square.left is None else square.left
    return W * gains(samples.right)[:, None, None] if m == 1 and samples.right is not None else W, square.right


def _times(stack: Array, value: conic.Affine) -> conic.Affine:
    return value * stack if stack.shape[-1] == 1 else stack @ value


def _dominated(unknowns: conic.Unknowns, E: conic.Affine, a: conic.Affine) -> conic.Cone:
    """A convex condition for |E a^-1| <= 1."""
    count, p, m = E.shape
    if m == 1:
        return conic.gain_at_most(E, a[:, 0, 0].real)
    r = unknowns.new(count, 1, 1)
    return conic.Cone("semidefinite", conic.block([[r * np.eye(p), E], [E.H, a + a.H - r * np.eye(m)]]))


def _positive(unknowns: conic.Unknowns, basis: Basis, terms: conic.Affine, d: conic.Affine) -> conic.Cone:
    """a + a* + 2 d >= 0 on the whole axis."""
    m, k = terms.shape[0], basis.order
    U, V = (
        conic.Affine(terms.terms[..., part].transpose(0, 3, 1, 2)) for part in (slice(1, k + 1), slice(k + 1, None))
    )
    C = (U + U.T + (V - V.T if V.shape[0] else 0)) / 2
    wide, C = basis.repeated(m), conic.Affine(C.terms.swapaxes(1, 2)).reshape(m, k * m)
    return positive_real(unknowns, wide.A, wide.B, C, terms[:, :, 0] + d * np.eye(m))


def _multipliers(samples: Samples, W: Array, limits: Limits, duals: tuple[Array, ...]) -> Multipliers:
    p, omega, WG, z = W.shape[1], samples.omega, (W @ samples.G)[:, :, 0], duals[0]
    resistive = (limits.omega, duals[3].ravel()) if limits.kind == POSITIVE else (np.zeros(0), np.zeros(0))
    if limits.kind == BOUNDED:  # these rows are errors against G = 0
        count = len(limits.omega)
        omega, W = np.concatenate([omega, limits.omega]), np.concatenate([W, np.tile(-np.eye(p), (count, 1, 1))])
        WG, z = np.pad(WG, ((0, count), (0, 0))), np.concatenate([z, duals[2]])
    u = -(z[:, 1 : 1 + p] + 1j * z[:, 1 + p :])
    return Multipliers(omega, W, WG, u, np.arange(len(omega)) < len(samples.omega), *resistive)
