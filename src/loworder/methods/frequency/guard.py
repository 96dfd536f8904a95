"""Passivity by cutting planes: a program imposes it on a grid, and the Hamiltonian test finds where it still fails."""

from dataclasses import replace

import numpy as np

from loworder.analysis.grids import WHOLE_AXIS, pole_grid, within
from loworder.analysis.hinf_norm import peak_gain
from loworder.analysis.passivity import BOUNDED, excess, scan
from loworder.arrays import Array
from loworder.linalg.stacks import gains
from loworder.problem.problem import Problem
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import is_stable, schur_system

OUT_OF_BAND = 10.0  # the gain allowed where there are no samples, over the largest sample


class Guard:
    """The frequencies at which the programs of one problem constrain the model itself."""

    def __init__(self, problem: Problem) -> None:
        self.kind, self.pins, self.cuts = problem.constraints.passive, problem.pins, np.zeros(0)
        ends = [pin for pin in self.pins if self.kind and pin.point in WHOLE_AXIS]
        # The ends of the axis at which a pin leaves no room for a margin.
        self.tight = [point for point, value in ends if excess(value[None] + 0j, str(self.kind))[0] > -1e-3]

    def omega(self, poles: Array) -> Array:
        """The grid for a model with about these poles."""
        omega = within(np.concatenate([pole_grid(poles, 4, (0.5, 1.3)), self.cuts]), WHOLE_AXIS)
        return omega[~np.isin(omega, self.tight)]

    def room(self, omega: Array, poles: Array) -> Array:
        """The share of a margin that can be asked for: 1, but falling quadratically towards a tight pin."""
        sizes = np.abs(poles) if len(poles) else np.ones(1)
        low = 1 / (1 + (sizes.min() / omega) ** 2) if 0 in self.tight else 1
        return np.asarray(np.ones(len(omega)) * low / (1 + (omega / sizes.max()) ** 2 if np.inf in self.tight else 1))

    def admit(self, model: StateSpace) -> StateSpace | None:
        """A passive model close to this one, or None. The places where it is nearest to active become cuts.

        Without pins a slight excess is removed by scaling the model, or by adding to its resistance.
        """
        if not is_stable(model):
            return None
        if not self.kind:
            return model
        found = scan(schur_system(model), self.kind, 1e-10)
        peaks = found.peaks[: 2 * model.order + 4]
        worst = float(found.excess[peaks[0]])
        peaks = peaks[found.excess[peaks] > -abs(worst) - 1e-2]
        self.cuts = np.concatenate([found.omega[peaks], self.cuts[: 8 * model.order + 30]])
        if not found.active.any():
            return model
        if self.pins or not worst < np.inf:
            return None
        if self.kind == BOUNDED:
            shrink = 1 / (1 + 1.001 * worst + 1e-10)
            return replace(model, C=shrink * model.C, D=shrink * model.D)
        return replace(model, D=model.D + (1.001 * worst + 1e-13) * np.eye(model.inputs))


def gain_notes(problem: Problem, model: StateSpace) -> tuple[str, ...]:
    """A warning for a model whose gain is far above that of the samples."""
    largest, peak = float(gains(problem.sampler.grid.G).max()), peak_gain(model).gain
    if not peak > 2 * OUT_OF_BAND * largest > 0:
        return ()
    return (
        f"Away from the samples the gain of the model reaches {peak / largest:.3g} times the largest sample. "
        "If that matters, ask for passivity or use the method 'auto'.",
    )


def margin(error: float, weight: float = 1.0) -> float:
    """How far inside the passive set a program stays, at a cost of a thousandth of the error."""
    return float(np.clip(1e-3 * error / weight, 1e-9, 1e-4))
