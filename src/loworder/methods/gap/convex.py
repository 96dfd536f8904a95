"""Convex steps on a `LocalTarget`, each of which keeps the winding number.

With right = W V for a square W and V V~ = I, the map of a linear change H is E = e c^-1 V + F, where

    c = I - W^-1 loop H W   and   e = offset V~ c - left H W

are affine, and F = offset (I - V~ V) is constant. Since c~ c >= c + c~ - I, the gain of E is at most g if

    [[c + c~ - I, e~], [e, g^2 I - F F~]] >= 0.

For a scalar c and F = 0 the weaker |e| <= g Re c is enough. Sootla 2012, chapters 4 and 5.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from loworder.analysis.grids import on_axis
from loworder.arrays import Array
from loworder.linalg.stacks import adjoint, gains
from loworder.methods.gap.local import Local, LocalTarget
from loworder.methods.minimax.residual import Lft
from loworder.optim.conic import Affine, Cone, Unknowns, block, gain_at_most, minimise, semidefinite, zero
from loworder.problem.run import Run
from loworder.systems.statespace import StateSpace

CHEAP = 24  # unknowns: with so few and one input, the steps may creep along a flat valley for longer

Limit = tuple[LocalTarget, float]  # a second error, and how large it may be


class ConvexMap(NamedTuple):
    """e, c and F F~ of a map, over a level; None stands for F = 0."""

    e: Affine
    c: Affine
    rest: Array | None

    @classmethod
    def of(cls, lft: Lft, H: Affine, level: float) -> "ConvexMap":
        assert lft.left is not None and lft.right is not None and lft.loop is not None
        m, width = lft.right.shape[1:]
        right, offset = (np.pad(M, ((0, 0), (0, 0), (0, max(m - width, 0)))) for M in (lft.right, lft.offset / level))
        U, values, V = np.linalg.svd(right, full_matrices=False)
        values = np.maximum(values, 1e-3 * values[:, :1] + 1e-7 * values.max())  # a larger W only overstates E
        W, inverse = U * values[:, None], adjoint(U) / values[:, :, None]
        along = offset @ adjoint(V)
        F, left = offset - along @ V, lft.left / level
        span, sizes, _ = np.linalg.svd(np.concatenate([offset, left], axis=2), full_matrices=False)
        rows = adjoint(span[:, :, : max(int((sizes > 1e-7 * sizes[:, :1] + 1e-7).sum(axis=1).max()), 1)])
        HW, along, F = H @ W, rows @ along, rows @ F
        c = np.eye(m) - (inverse @ lft.loop) @ HW
        return cls(along @ c - (rows @ left) @ HW, c, F @ adjoint(F) if np.abs(F).max() > 1e-6 else None)

    @property
    def scalar(self) -> bool:
        return self.c.shape[1] == 1 and self.rest is None

    def below(self, slack: Affine | float) -> Cone:
        """The gain is at most about the level times 1 + slack; exactly the level for a slack of 0."""
        if self.scalar:
            return gain_at_most(self.e, self.c.real[:, 0, 0] + slack)
        rows, m = self.e.shape[1:]
        corner = (1 + 2 * slack) * np.eye(rows) - (0.0 if self.rest is None else self.rest)
        return semidefinite(block([[self.c + self.c.H - np.eye(m), self.e.H], [self.e, corner]]))


def convex_step(local: Local, omega: Array, limit: tuple[Local, float] | None, stable: bool) -> Array | None:
    """The coordinates that minimise the restricted error on these frequencies; None if the solver fails."""
    lft, points = local.at(omega), on_axis(omega)
    level = float(gains(lft.offset).max())
    directions = np.array([local.form.response(unit, points) for unit in np.eye(len(local.x))])
    reach = np.abs(lft.left @ directions @ lft.right).max(axis=(1, 2, 3)) / level
    reach = np.maximum(reach, np.abs(lft.loop @ directions).max(axis=(1, 2, 3)))
    scale, unknowns = 1 / np.maximum(reach, 1e-12 * reach.max()), Unknowns()
    H = unknowns.spanned(directions * scale[:, None, None, None])
    slack, fraction = unknowns.new(), ConvexMap.of(lft, H, level)
    cones = [fraction.below(slack)]
    if fraction.scalar:
        cones.append(zero(fraction.c.real.sum() / len(omega) - 1))
    if limit is not None:
        cones.append(ConvexMap.of(limit[0].at(omega), H, limit[1]).below(0.0))
    if stable:  # M keeps its zeros stable while M M0^-1 is positive real
        pick, M = local.form.denominators(points)
        cones.append(semidefinite(pick @ H @ np.linalg.inv(M) + 0.7 * np.eye(M.shape[1])))
    found = minimise(slack, cones, tol=1e-6, iterations=60)
    return found.x[: len(scale)] * scale if found.usable else None


def iterate(
    target: LocalTarget,
    model: StateSpace,
    run: Run,
    *,
    limit: Limit | None = None,
    stable: bool = False,
    enough: float = 0.0,
    report: Callable[[float], float] = float,
) -> tuple[StateSpace, list[float], bool]:
    """Repeat the step, adding each model's true peaks to the grid. A step counts only if its true error is lower.

    Returns the best model, the error after each step (through `report`), and whether the steps stopped gaining.
    """
    targets: Sequence[LocalTarget] = [target, *(limit or ())[:1]]  # type: ignore[list-item]
    errors, peaks, idle = [target.check(model)[0]], np.zeros(0), 0
    cheap = model.inputs == 1 and len(target.parametrise(model)[1]) <= CHEAP
    steps, gain = run.pick((8, 5e-3), (70, 1e-4) if cheap else (25, 5e-4), (200 if cheap else 80, 5e-5))
    run.offer(model, errors[0])
    for done in range(steps):
        if errors[-1] <= enough or idle >= run.pick(2, 3, 5):
            return model, list(map(report, errors)), True
        run.report("Solving cone programs", done / steps)
        here = [local for each in targets if (local := each.local(model))]
        omega = np.unique(np.concatenate([local.grid(peaks, 70, (0.6, 2)) for local in here]))
        x = convex_step(here[0], omega, limit and (here[1], limit[1] * (1 - 1e-3)), stable)
        if x is None:
            return model, list(map(report, errors)), False
        error = errors[-1]
        for length in (1, 0.5, 0.2, 0.05):
            trial = here[0].form.model(length * x)
            checks = [each.check(trial) for each in targets]
            peaks = np.concatenate([*(places[:20] for _, places in checks), peaks])[:120] if length == 1 else peaks
            if checks[0][0] < error and (limit is None or checks[1][0] <= limit[1]):
                model, error = trial, checks[0][0]
                run.offer(model, error)
                break
        idle = idle + 1 if error > errors[-1] * (1 - gain) else 0
        errors.append(error)
    return model, list(map(report, errors)), False
