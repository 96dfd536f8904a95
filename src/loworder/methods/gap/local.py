"""What the nu-gap and a closed loop share as a `Target`: a map of changes to the present model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from loworder.analysis.grids import WHOLE_AXIS, around, pole_grid, thinned, within
from loworder.analysis.peaks import refine_peaks
from loworder.analysis.response import axis_points
from loworder.arrays import Array
from loworder.errors import LoworderError
from loworder.linalg.realisation import SchurSystem
from loworder.linalg.stacks import gains
from loworder.methods.minimax.residual import Lft
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import schur_system


def sampled(model: StateSpace, omega: Array) -> Array:
    """The response of a stable continuous model, to about 8 digits."""
    return _quick_system(model).at(axis_points(omega))


@memoised
def _quick_system(model: StateSpace) -> SchurSystem:
    """Closed loops often have ill-conditioned poles and yet good partial fractions, so these are tried."""
    system = schur_system(model)
    if system.modes.reliable:
        return system
    trusting, modes = replace(system), system.modes
    vars(trusting)["modes"] = replace(modes, condition=np.ones_like(modes.condition))
    worst = np.abs(system.poles[np.argsort(-modes.condition)])
    points = 1j * np.concatenate([[0], worst[:3], worst[:: model.order // 5 + 1]])
    exact = system.at(points)
    return trusting if (np.abs(trusting.at(points) - exact) <= 1e-8 * np.abs(exact).max(axis=0)).all() else system


@dataclass(frozen=True, eq=False)
class Local:
    """The error near one model: `at(omega)` maps the response of `form`, which is zero at `x`, to the error."""

    form: Any
    x: Array
    at: Callable[[Array], Lft]
    poles: Array  # those that move with the model
    fixed: Array  # frequencies that resolve what does not

    @cached_property
    def survey(self) -> Lft:
        """The map on a grid that resolves the error."""
        return self.at(within(np.concatenate([self.fixed, pole_grid(self.poles, 5)]), WHOLE_AXIS))

    @cached_property
    def peaks(self) -> tuple[Array, Array]:
        """The frequencies and heights of the error's high peaks, highest first."""
        omega, values = self.survey.omega, gains(self.survey.offset)
        return refine_peaks(lambda w: gains(self.at(w).offset), omega, values, share=0.7, rtol=1e-5, most=60)

    def grid(self, peaks: Array, most: int, offsets: tuple[float, ...] = (0.5, 1.3, 4)) -> Array:
        """About `most` frequencies along the error's curve, those around the moving poles, and `peaks`."""
        omega = self.survey.omega[thinned(self.survey.omega, self.survey.offset, most)]
        return within(np.concatenate([omega, around(self.poles, offsets), peaks, self.peaks[0]]), WHOLE_AXIS)


class LocalTarget:
    """A `Target` whose forms are centred on the present model, so that poles on the axis cause no cancellation."""

    pins = ()

    def centre(self, model: Any) -> Local | None:
        """The error near `model`, or None if the model is not acceptable."""
        raise NotImplementedError

    def local(self, model: StateSpace) -> Local | None:
        """`centre`, computed once."""
        return _local(model, self)

    def _accepted(self, model: StateSpace) -> Local:
        local = self.local(model)
        assert local is not None, "descents start from checked models"
        return local

    def parametrise(self, model: StateSpace) -> tuple[Any, Array]:
        local = self._accepted(model)
        return local.form, local.x

    def lft(self, model: StateSpace, peaks: Array) -> Lft:
        local = self._accepted(model)
        return local.at(local.grid(peaks, 300))

    def check(self, model: StateSpace) -> tuple[float, Array]:
        if (local := self.local(model)) is None:
            return np.inf, np.zeros(0)
        return float(local.peaks[1][0]), local.peaks[0]


@memoised
def _local(model: StateSpace, target: LocalTarget) -> Local | None:
    try:
        local = target.centre(model)
        return local if local is not None and np.isfinite(local.survey.offset).all() else None
    except (LoworderError, np.linalg.LinAlgError):  # a pole and a zero have met on the axis
        return None
