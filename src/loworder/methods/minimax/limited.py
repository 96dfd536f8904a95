"""The sampled error as a minimax residual, with further rows that limit the gain or keep the model passive.

Rows E / error and H / limit share one power p. Passivity needs a far sharper edge, so its rows (H, or a Cayley
transform of H) get the power p / e, and every other row R becomes [sqrt(e) R; I] / sqrt(1 + e). That has the
singular values 1 + e (s^2 - 1) / 2 to first order, so it still acts with the power p, and it is still affine in H.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from loworder.analysis.grids import beyond, on_axis, pole_grid, thinned
from loworder.analysis.passivity import BOUNDED, excess, scan
from loworder.analysis.response import response
from loworder.arrays import Array
from loworder.linalg.stacks import adjoint, frobenius, gains
from loworder.methods.frequency.between import Corridor, corridor
from loworder.methods.frequency.pole_residue import distinct
from loworder.methods.minimax.fit import ErrorTarget
from loworder.methods.minimax.residual import Form, FormResidual, Lft
from loworder.optim.minimax import descend
from loworder.problem.pins import Pin
from loworder.problem.sampler import Sampler, scalar_weights
from loworder.problem.weighting import weigh
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import is_stable, schur_system

NONE = np.zeros(0)


@dataclass(frozen=True, eq=False)
class Trial:
    """A member of a form, which may break the limits a little. `score` is about the error once it is mended."""

    form: Form
    x: Array
    error: float = np.inf
    violation: float = 0.0  # of passivity, relative to the response
    score: float = np.inf
    peaks: Array = field(default_factory=lambda: NONE)  # of the error
    spikes: Array = field(default_factory=lambda: NONE)  # of the gain and of the violation
    damping: float = 1e-3

    @cached_property
    def model(self) -> StateSpace:
        return self.form.model(self.x)


@dataclass(frozen=True, eq=False)
class LimitedTarget:
    """The weighted error of models that meet `pins`, are `passive` and have a gain of about `limit` or less."""

    sampler: Sampler
    pins: Sequence[Pin] = ()
    passive: str | None = None
    limit: float = np.inf
    squares: bool = False  # the root mean square over the samples of data, in place of the peak

    @cached_property
    def size(self) -> float:
        return self.measure(None)[0] or 1.0

    def measure(self, model: StateSpace | None) -> tuple[float, Array]:
        """The error, and the frequencies of its high peaks."""
        if not self.squares:
            omega, heights = self.sampler.peaks(model, share=0.7, rtol=1e-4)
            return float(heights[0]), omega[:200]
        grid = self.sampler.grid
        errors = grid.error(0.0 if model is None else response(model, grid.omega))
        return float(np.sqrt(np.mean(frobenius(errors) ** 2))), NONE

    @cached_property
    def negligible(self) -> float:
        """An error that is all rounding. The peaks of so small an error cannot be refined between samples."""
        return self.size * (1e-13 if self.sampler.fixed else 1e-10)

    def overshoot(self, model: StateSpace, error: float) -> tuple[float, Array]:
        """The factor by which a high gain, or a spike between samples, counts against a model; and the gain's peaks."""
        between = self._corridor(model, error)
        factor = max(1.0, between.excursion(response(model, between.omega)) / 1.25) ** 0.5
        if self.limit == np.inf:
            return factor, NONE
        scaled = replace(model, C=model.C / self.limit, D=model.D / self.limit)
        found = scan(schur_system(scaled), BOUNDED, proved=False)
        k = found.peaks[found.excess[found.peaks] > -0.2]
        return factor * max(1.0, float(1 + found.excess.max()) / 1.25) ** 2, found.omega[k]

    def checked(self, trial: Trial) -> Trial:
        """With its true error and score, and the new peaks before the latest old ones."""
        model, violation, added = trial.model, 0.0, 0.0
        if not is_stable(model):
            return replace(trial, error=np.inf, score=np.inf)
        error, peaks = self.measure(model)
        factor, spikes = self.overshoot(model, error)
        if self.passive:
            found = scan(schur_system(model), self.passive, proved=False)
            omega, over = found.omega[found.peaks], found.excess[found.peaks]
            added = max(over[0], 0) * (self.size if self.passive == BOUNDED else self._unit)
            if self.passive != BOUNDED:
                over = over / (gains(response(model, omega)) + self._floor(error))
            violation, spikes = max(float(over.max()), 0.0), np.concatenate([spikes, omega[over > -0.05]])
        peaks, spikes = _latest(peaks, trial.peaks), _latest(spikes, trial.spikes)
        score = (error + added) * factor
        return replace(trial, error=error, violation=violation, score=score, peaks=peaks, spikes=spikes)

    def stride(self, trial: Trial, power: float, steps: int) -> Trial:
        """One descent on a fresh grid. If it slips between the grid's points, only the new points are kept."""
        if not self.negligible < trial.score < np.inf:
            return trial
        level, model = max(trial.error, 1e-3 * trial.score), trial.model
        errors, between = self._error_rows(trial, level), self._corridor(model, level)
        rows, ease, rtol = [errors], 1.0, min(5e-4, 0.1 / power)
        scale = 1 / between.radius[:, None, None]
        rows.append(Lft(between.omega, scale * between.centre, scale * np.eye(model.outputs)))
        omega = self._guard_grid(trial) if self.passive or self.limit < np.inf else NONE
        values = response(model, omega)
        if self.limit < np.inf:
            exposed = self._exposed(trial, omega, gains(values) / self.limit - 1, 0.4)
            rows.append(Lft.of_gain(omega[exposed], model, self.limit))
        if self.passive:
            ease = float(np.clip(max(level / self.size, trial.violation) / 2, 1e-7, 0.25))
        if self.passive or self.squares:
            rows = [_softened(part, ease) for part in rows]
        if self.squares:  # at so low a power the sum over these rows is the sum of their squares
            low = (0.05 if self.passive else 0.005) / power
            rows[0], rtol = _softened(errors, low * ease), 1e-5 * low
        if self.passive:
            rows.append(self._passive_rows(trial, omega, values, ease, 1 + ease / power))
        residual = _Rows(trial.form, Lft.joined(rows, model), self.pins)
        found = descend(residual, trial.x, power / ease, steps, rtol * ease, float(np.clip(trial.damping, 1e-9, 1e-2)))
        if found.peak == np.inf:
            return replace(trial, score=np.inf)
        after = self.checked(replace(trial, x=found.x, damping=found.damping))
        if after.score > trial.score * (1.3 + 8 / power):
            return replace(trial, peaks=after.peaks, spikes=after.spikes, damping=1e-2)
        return after

    @cached_property
    def _unit(self) -> float:
        """The error that the identity would cause, if it were added to a model."""
        weights = scalar_weights(self.sampler.grid)
        return float(np.sqrt(np.mean(weights**2)) if self.squares else weights.max())

    def _corridor(self, model: StateSpace, error: float) -> Corridor:
        poles = schur_system(model).poles[: model.order * self.sampler.fixed]
        return corridor(self.sampler.grid, poles, max(3 * error if self.squares else error, self.negligible))

    def _floor(self, error: float) -> float:
        return max(error, 1e-9 * self.size) / self._unit

    def _error_rows(self, trial: Trial, level: float) -> Lft:
        if self.squares:
            lft = Lft.of_error(self.sampler.grid)
            level = max(level, self.sampler.errors(trial.model, self.sampler.grid).max())
        else:
            most = 400 + 4 * trial.model.order // min(trial.model.D.shape)
            lft = ErrorTarget(self.sampler, most=most).lft(trial.model, trial.peaks)
        left = np.eye(trial.model.outputs) if lft.left is None else lft.left
        return lft._replace(offset=lft.offset / level, left=left / level)

    def _guard_grid(self, trial: Trial) -> Array:
        poles, grid = schur_system(trial.model).poles, self.sampler.grid
        inside = grid.omega[thinned(grid.omega, grid.G, 100 + 2 * len(poles) // min(grid.G.shape[1:]))]
        own = pole_grid(distinct(poles), 8, (0.3, 0.7, 1.2, 2, 4))
        own = _spread(np.unique(np.concatenate([own, inside, beyond(grid.omega, 3), [0, np.inf]])), poles)
        return np.unique(np.concatenate([own, trial.spikes]))

    def _exposed(self, trial: Trial, omega: Array, over: Array, reach: float) -> Array:
        """A mask of the frequencies at which the error alone does not keep the model within `reach` of a limit."""
        grid, poles = self.sampler.grid.omega, schur_system(trial.model).poles
        k = np.clip(np.searchsorted(grid, omega), 1, max(len(grid) - 1, 1)) % len(grid)
        distance = np.abs(on_axis(omega)[:, None] - poles).min(axis=1, initial=np.inf)
        coarse = self.sampler.fixed & (grid[k] - grid[k - 1] > distance)
        loose = np.interp(omega, grid, scalar_weights(self.sampler.grid)) * reach < trial.error
        return np.asarray((over > -reach) | coarse | loose | (omega < grid[0]) | (omega > grid[-1]))

    def _passive_rows(self, trial: Trial, omega: Array, values: Array, ease: float, margin: float) -> Lft:
        if self.passive == BOUNDED:
            exposed = self._exposed(trial, omega, excess(values, BOUNDED), 3 * ease)
            return Lft.of_gain(omega[exposed], trial.model, 1 / margin)
        # I - 2 Z (I + Z)^-1 for Z = W H W, where W scales the present response to a gain of 1/2.
        U, sizes, Vh = np.linalg.svd(values)
        modulus = (U * sizes[:, None]) @ adjoint(U) + (adjoint(Vh) * sizes[:, None]) @ Vh
        sizes, U = np.linalg.eigh(modulus)
        W = (U / np.sqrt(np.abs(sizes) + self._floor(trial.error))[:, None]) @ adjoint(U)
        return Lft(omega, np.broadcast_to(margin * np.eye(W.shape[1]), W.shape), 2 * margin * W, W, -W @ W)


class _Rows(FormResidual):
    """The Cayley rows close no real loop, so their determinant is free to wind."""

    def values(self, x: Array) -> Array | None:
        H, lft = self.form.response(x, self.points), self.lft
        if H is None or lft.loop is None:
            return None if H is None else lft.offset - weigh(lft.left, H, lft.right)
        try:
            return lft.offset - weigh(lft.left, np.linalg.solve(np.eye(H.shape[1]) - H @ lft.loop, H), lft.right)
        except np.linalg.LinAlgError:
            return None


def _latest(new: Array, old: Array) -> Array:
    return np.concatenate([new, old[: 3 * len(new) + 30]])


def _spread(omega: Array, poles: Array) -> Array:
    """The frequencies without those that lie much closer together than to any pole."""
    distance = np.abs(1j * omega[1:-1, None] - poles).min(axis=1, initial=np.inf)
    steps = np.minimum(np.diff(omega[:-1]) / np.minimum(distance, 4 * omega[1:-1]) / 0.12, 1)
    return np.concatenate([[0], omega[1:-1][np.unique(np.floor(np.cumsum(steps)), return_index=True)[1]], [np.inf]])


def _softened(rows: Lft, ease: float) -> Lft:
    assert rows.left is not None
    count, _, width = rows.offset.shape
    root, scale = np.sqrt(ease), 1 / np.sqrt(1 + ease)
    offset = np.hstack([root * rows.offset, np.broadcast_to(np.eye(width), (count, width, width))])
    return rows._replace(offset=scale * offset, left=scale * root * rows.left)
