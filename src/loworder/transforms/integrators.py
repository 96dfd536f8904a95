"""The additive split of a controller into its poles on the axis and the rest."""

import numpy as np

from loworder.systems.algebra import static
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace
from loworder.transforms.minimal import minimal
from loworder.transforms.schur_form import pole_sides, schur_system
from loworder.transforms.split import separate


@memoised
def set_aside(model: StateSpace, integrators: bool) -> tuple[StateSpace, StateSpace]:
    """(kept, rest) with the sum `model`; `rest` is minimal and holds D.

    With `integrators`, every pole on the axis is kept: undamped resonators are internal models too.
    A pole at z = -1 is always kept, since it has no image in continuous time.
    """
    chosen = (pole_sides(model) == 0) & integrators
    if model.dt:
        chosen |= np.abs(schur_system(model).poles + 1) < 1e-7
    if not chosen.any():
        return static(np.zeros_like(model.D), model.dt), minimal(model)
    rest, kept, _, _ = separate(model, ~chosen)
    return kept, minimal(rest)
