"""The exchange loop around the minimax optimiser: descend on a grid, find the true peaks, add them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from loworder.analysis.grids import around, pole_grid, thinned, within
from loworder.analysis.response import response
from loworder.arrays import Array
from loworder.methods.minimax.residual import Form, FormResidual, Lft
from loworder.methods.minimax.sections import Sections
from loworder.optim.minimax import descend
from loworder.problem.pins import Pin
from loworder.problem.sampler import Sampler
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import is_stable, schur_system

Parametrise = Callable[[StateSpace], tuple[Form, Array]]


class Target(Protocol):
    """What is minimised, in the working frame."""

    @property
    def pins(self) -> Sequence[Pin]:
        """Values that every model must take."""

    def lft(self, model: StateSpace, peaks: Array) -> Lft:
        """The map on a grid that resolves the error near `model` and holds the frequencies `peaks`."""

    def check(self, model: StateSpace) -> tuple[float, Array]:
        """The true error (inf if the model is not acceptable), and the frequencies of its high peaks."""


@dataclass(frozen=True, eq=False)
class Fit:
    """The state of one descent. `best` is the best checked model, which need not be the present one."""

    model: StateSpace
    error: float = np.inf
    best: StateSpace | None = None
    best_error: float = np.inf
    peaks: Array = field(default_factory=lambda: np.zeros(0))
    damping: float = 1e-3
    settled: bool = False  # the last descent converged, and the grid showed its true peak

    def checked(self, target: Target) -> "Fit":
        """With the present model's true error and peaks."""
        error, peaks = target.check(self.model)
        best, best_error = (self.model, error) if error < self.best_error else (self.best, self.best_error)
        peaks = np.concatenate([peaks, self.peaks[: 3 * len(peaks) + 40]])
        return replace(self, error=error, best=best, best_error=best_error, peaks=peaks)


def advance(
    target: Target, fit: Fit, power: float, steps: int, rtol: float = 1e-4, parametrise: Parametrise = Sections.of
) -> Fit:
    """One descent at one power on a fresh grid, and its check. Rising powers approach the minimax model."""
    form, x = parametrise(fit.model)
    residual = FormResidual(form, target.lft(fit.model, fit.peaks), target.pins)
    found = descend(residual, x, power, steps, rtol, min(max(fit.damping, 1e-9), 1e-2))
    if found.peak == np.inf:
        return replace(fit, error=np.inf, settled=True)
    for length in (1,) if target.pins else (1, 0.5, 0.1):  # the grid may have hidden a way out of the acceptable models
        moved = replace(fit, model=form.model(x + length * (found.x - x)), damping=found.damping).checked(target)
        if moved.error < np.inf:
            break
    else:
        return replace(fit, settled=True)
    fit = moved
    return replace(fit, settled=found.settled and fit.error <= found.peak * (1 + max(rtol, 1 / power)))


@dataclass(frozen=True, eq=False)
class ErrorTarget:
    """The weighted error against a sampler's original."""

    sampler: Sampler
    pins: Sequence[Pin] = ()
    most: int = 600  # samples taken from the sampler's grid

    def lft(self, model: StateSpace, peaks: Array) -> Lft:
        grid, poles = self.sampler.grid, schur_system(model).poles
        omega = grid.omega[thinned(grid.omega, grid.error(response(model, grid.omega)), self.most)]
        own = pole_grid(poles, 3, ()) if not self.sampler.fixed else np.zeros(0)
        omega = np.concatenate([omega, own, around(poles, (0.4, 0.9, 1.7, 3.5, 8)), peaks])
        if self.sampler.fixed:
            rows = np.unique(np.minimum(np.searchsorted(grid.omega, omega), len(grid.omega) - 1))
            return Lft.of_error(grid if len(grid.omega) <= self.most else grid.take(rows))
        return Lft.of_error(self.sampler.at(within(omega, self.sampler.band)))

    def check(self, model: StateSpace) -> tuple[float, Array]:
        if not is_stable(model):
            return np.inf, np.zeros(0)
        omega, heights = self.sampler.peaks(model, share=0.8, rtol=2e-5)
        return float(heights[0]), omega
