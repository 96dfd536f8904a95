"""The stability and the robustness of a feedback loop, with u = +K y on the plant's last channels."""

import numpy as np

from loworder.analysis.hinf_norm import peak_gain
from loworder.systems.base import memoised
from loworder.systems.feedback import Blocks, close, with_ports
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance
from loworder.transforms.schur_form import is_stable, schur_system


@memoised
def stable_loop(controller: StateSpace, plant: StateSpace) -> StateSpace | None:
    """The closed loop if it is well posed and all its eigenvalues are stable, else None."""
    if not well_posed(controller, plant):
        return None
    loop = close(plant, controller)
    return loop if is_stable(loop) else None


def loop_gain(loop: StateSpace, minus: StateSpace | None = None) -> float:
    """The H-infinity norm of a stable loop, or of the difference of two."""
    return _norm(loop) if minus is None else peak_gain(_compact(loop), _compact(minus)).gain


@memoised
def _norm(loop: StateSpace) -> float:
    return peak_gain(_compact(loop)).gain


def _compact(loop: StateSpace) -> StateSpace:
    """A large loop without its states at rounding level: an observer's poles nearly repeat the plant's."""
    if loop.order > 150 and (found := balance(loop)).system.order < 0.8 * loop.order:
        return found.system
    return loop


def well_posed(controller: StateSpace, plant: StateSpace) -> bool:
    """Whether I - D22 Dk is invertible, beyond rounding."""
    nu, ny = controller.D.shape
    return bool(np.abs(1 - np.linalg.eigvals(plant.D[-ny:, -nu:] @ controller.D)).min() > 1e-12)


def worst_pole(model: StateSpace) -> str:
    """The least stable pole, as text."""
    poles = schur_system(model).poles
    pole = poles[np.argmax(np.abs(poles) if model.dt else poles.real)]
    return f"{pole.real:.4g}" + (f" +- {abs(pole.imag):.4g}j" if pole.imag else "")


def margin(controller: StateSpace, plant: StateSpace) -> float:
    """b = 1 / |[I; K] (I - N22 K)^-1 [N22, I]|_inf, or 0 if the loop is not stable.

    The loop stays stable under every change of N22 or of K whose nu-gap is below b.
    """
    # A copy takes the cache, which would otherwise grow on a controller that meets many plants.
    loop = stable_loop(Blocks.of([controller]), with_ports(plant, controller.outputs, controller.inputs, outer=False))
    return 0.0 if loop is None else min(1 / loop_gain(loop), 1.0)
