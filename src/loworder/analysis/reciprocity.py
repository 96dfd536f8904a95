"""How far a model is from G = G'."""

import numpy as np

from loworder.analysis.grids import pole_grid
from loworder.analysis.response import evaluate
from loworder.linalg.stacks import frobenius
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import schur_system


def asymmetry(model: StateSpace) -> float:
    """The largest |G - G'| over the largest |G|, along the boundary and just outside it, where no pole lies."""
    poles = schur_system(model).poles
    if model.dt:
        poles = np.log(poles[poles != 0])
    points = pole_grid(poles, 6, (1,)) * (1j + 1e-3)
    values = evaluate(model, np.exp(points[points.imag < 4]) if model.dt and len(poles) else points)
    size = frobenius(values).max()
    return float(frobenius(values - values.swapaxes(1, 2)).max() / size) if size else 0.0
