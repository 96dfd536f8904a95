"""The samples of a model that a file of frequency data holds."""

from typing import Any

import numpy as np

from loworder.analysis.grids import around
from loworder.analysis.response import response
from loworder.arrays import EPS, Array
from loworder.errors import InputError
from loworder.systems.base import Model
from loworder.systems.checks import numeric
from loworder.systems.samples import FrequencyData
from loworder.systems.second_order import SecondOrder, as_first_order
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import schur_system

POINTS = 401
MOST_STATES_FOR_GRID = 2000


def check_has_response(model: Model) -> None:
    """Refuse a family of models, which has many responses."""
    if not isinstance(model, StateSpace | SecondOrder | FrequencyData):
        raise InputError(f"This format holds one model, not a {type(model).__name__}. Write a .mat or .npz file.")


def sampled(model: Model, omega: Any) -> FrequencyData:
    """The response at `omega`; by default, the data's own samples or a grid that covers the poles."""
    if omega is None and isinstance(model, FrequencyData):
        return model
    omega = _covering(model) if omega is None else np.unique(numeric("omega", omega))
    if not omega.size or omega[0] < 0:
        raise InputError("omega must be a list of frequencies in rad/s, none of them negative.")
    if isinstance(model, FrequencyData) and not model.omega[0] <= omega[0] <= omega[-1] <= model.omega[-1]:
        raise InputError(f"The samples span {model.omega[0]:.6g} to {model.omega[-1]:.6g} rad/s. Stay inside that.")
    values = response(model, omega)
    if not (finite := np.isfinite(values).all(axis=(1, 2))).all():
        raise InputError(f"The model has a pole at {omega[np.argmin(finite)]:.6g} rad/s. Leave that frequency out.")
    return FrequencyData(omega, values, dt=model.dt)


def _covering(model: Any) -> Array:
    """From a decade below the slowest pole to a decade above the fastest, with points across each resonance."""
    system = as_first_order(model)
    if system.order > MOST_STATES_FOR_GRID:
        raise InputError(f"Give the frequencies (omega=) for a model of more than {MOST_STATES_FOR_GRID} states.")
    poles = schur_system(system).poles
    poles = np.log(poles[poles != 0]) / system.dt if system.dt else poles
    sizes = abs(poles)[abs(poles) > 100 * EPS * abs(poles).max(initial=1 / (system.dt or np.inf))]
    low, high = (sizes.min() / 10, sizes.max() * 10) if sizes.size else (0.01, 100.0)
    if system.dt:
        low, high = min(low, 0.01 / system.dt), np.pi / system.dt
    across = around(poles[abs(poles.real) > 1e-10 * abs(poles)])  # an undamped pole has no finite peak
    grid = np.sort(np.r_[np.geomspace(low, high, POINTS - 1), across[across < high]])  # an even count misses |pole|
    return grid[np.r_[True, np.diff(grid) > 1e-12 * grid[1:]]]
