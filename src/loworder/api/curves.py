"""The numbers behind the plots."""

from typing import Any

import numpy as np
import scipy.linalg as la

from loworder.analysis.grids import around
from loworder.analysis.response import response
from loworder.api.setting import numerics
from loworder.arrays import Array
from loworder.errors import InputError
from loworder.problem.objectives.choose import objective_for
from loworder.problem.objectives.worst_case import worst_case
from loworder.problem.sampler import landmarks
from loworder.problem.surrogate import stand_in
from loworder.systems.algebra import add
from loworder.systems.base import description
from loworder.systems.function import FunctionModel
from loworder.systems.parametric import ParametricModel
from loworder.systems.samples import FrequencyData
from loworder.systems.second_order import SecondOrder, as_first_order
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, minimal_stable
from loworder.transforms.large import is_large
from loworder.transforms.schur_form import pole_sides, schur_system
from loworder.transforms.split import split

POINTS = 600
TIME_POINTS = 1500
MOST_PERIODS = 20  # more than this many cannot be told apart in a plot


def has_states(model: Any) -> bool:
    return isinstance(model, StateSpace | SecondOrder)


def is_projected(model: Any) -> bool:
    """Whether `dense_form` is a surrogate."""
    return is_large(as_first_order(model))


def on_band(model: Any, band: tuple[float, float]) -> FrequencyData:
    """Samples of the model itself on a finite band, for a large one that no surrogate may match elsewhere."""
    omega = np.geomspace(band[0] or band[1] / 1e4, min(band[1], np.pi / model.dt if model.dt else np.inf), POINTS // 4)
    with numerics(model):
        return FrequencyData(omega, response(as_first_order(model), omega), **description(model))


def dense_form(model: Any, what: str = "This plot") -> StateSpace:
    """The model as a dense state space; for a large one, its surrogate."""
    if isinstance(model, ParametricModel):
        raise InputError(f"{what} needs one member of the family. Take it with .at(theta).")
    if not has_states(model):
        raise InputError(f"{what} needs a state-space model. Fit one with `reduce` first.")
    return stand_in(model)


def states(model: Any) -> int:
    """The order of the first-order form."""
    return int(as_first_order(model).order)


def poles(model: Any) -> Array:
    """The finite poles. An imaginary part that is only rounding is dropped, or it would set the scale of its axis."""
    with numerics(model):
        found = schur_system(dense_form(model)).poles
    return np.where(np.abs(found.imag) > 1e-7 * np.abs(found), found, found.real)


def frequencies(*models: Any) -> Array:
    """Frequencies that show these models: the samples' own, or a grid that resolves every resonance."""
    for model in models:
        if isinstance(model, FrequencyData):
            return model.omega
    if isinstance(first := models[0], FunctionModel):
        return landmarks(first)
    with numerics(first):
        found, marginal = map(np.concatenate, zip(*(_finite_poles(dense_form(one)) for one in models), strict=True))
    undamped = np.abs(found[marginal])
    found = np.where(marginal, found - 1e-3 * np.abs(found), found)
    sizes = np.abs(found) if len(found) else np.ones(1)
    top = np.pi / first.dt if first.dt else 10 * sizes.max()
    bottom = min(sizes.min() / 10, top / 100)
    sharp = around(found[found.imag > 5 * np.abs(found.real)], (0.5, 1, 2, 4))
    grid = np.unique(np.concatenate([np.geomspace(bottom, top, POINTS), sharp[(sharp > bottom) & (sharp < top)]]))
    for peak in undamped:  # its infinite height would dwarf the rest of the plot
        grid = grid[np.abs(grid - peak) > 4e-4 * peak]
    return grid


def _finite_poles(model: StateSpace) -> tuple[Array, Array]:
    """The poles in continuous time, without integrators, and which of them are on the axis."""
    found, marginal = schur_system(model).poles, pole_sides(model) == 0
    if model.dt:
        found, marginal = np.log(found[found != 0]) / model.dt, marginal[found != 0]
    keep = (~marginal | (np.abs(found) > 1e-5 * np.abs(found).max(initial=0))) & (found != 0)
    return found[keep], marginal[keep]


def covering(band: Array, *models: Any) -> Array | None:
    """`frequencies`, extended to the ends of a band that reaches beyond them; None where samples set them."""
    if not all(map(has_states, models)):
        return None
    grid, dt = frequencies(*models), models[0].dt
    ends = np.minimum(band[(band > 0) & np.isfinite(band)], np.pi / dt if dt else np.inf)
    low, high = ends.min(initial=grid[0]), ends.max(initial=grid[-1])
    wider = np.geomspace(low, high, POINTS)
    return np.union1d(grid, wider[(wider < grid[0]) | (wider > grid[-1])])


def wide_frequencies(model: Any, inner: Array) -> Array:
    """`inner`, and a decade or more on each side, out to where the model has settled."""
    own, positive = frequencies(model), inner[inner > 0]
    if not len(positive) or not has_states(model):
        return own
    top = np.pi / model.dt if model.dt else 10 * positive[-1]
    return np.unique(np.concatenate([own, positive, np.geomspace(positive[0] / 10, top, POINTS)]))


def values(model: Any, omega: Array) -> Array:
    """The frequency response; that of the surrogate for a large model, and NaN outside the range of samples."""
    with numerics(model):
        if isinstance(model, FrequencyData):
            outside = (omega < model.omega[0]) | (omega > model.omega[-1])
            return np.where(outside[:, None, None], np.nan, response(model, omega))
        return response(model if isinstance(model, FunctionModel) else dense_form(model), omega)


def _proper_minimal(model: Any) -> StateSpace:
    parts = split(dense_form(model))
    stable = minimal_stable(balance(parts.stable).system)
    return stable if parts.unstable is None else add(stable, parts.unstable)


def settling_time(model: Any) -> float:
    """How long a step response is worth watching: until its strong modes have died, or have swung or grown enough."""
    with numerics(model):
        system = _proper_minimal(model)
        modes = schur_system(system).modes
        rates = np.log(modes.poles + 1e-3 * (modes.poles == 0)) / system.dt if system.dt else modes.poles
        heights = np.nan_to_num(modes.strengths / np.abs(modes.poles - bool(system.dt)), nan=1.0)
        moving = (pole_sides(system) != 0) | (np.abs(rates) > 1e-5 * np.abs(rates).max(initial=0))
        if not moving.any():
            return 20 * (system.dt or 0.5)
        rates, heights = rates[moving], heights[moving]
        strong = rates[heights >= 0.05 * heights.max()]
        limits = [(5 / np.abs(strong.real)).max(), 3 / rates.real.max(initial=0).clip(0)]
        limits.append(2 * np.pi * MOST_PERIODS / np.abs(rates[heights.argmax()].imag))
    return max(float(np.min(np.abs(limits))), 10 * (system.dt or 0))


def step_response(model: Any, duration: float) -> tuple[Array, Array]:
    """Times, and the responses of shape (times, outputs, inputs), without the impulses of an improper model."""
    with numerics(model):
        system = _proper_minimal(model)
        n, m = system.B.shape
        joint = np.block([[system.A, system.B], [np.zeros((m, n)), np.eye(m) * bool(system.dt)]])
        if system.dt:
            stride = int(duration / system.dt / TIME_POINTS) + 1
            times = np.arange(0, duration / system.dt + 0.5, stride) * system.dt
            advance = np.linalg.matrix_power(joint, stride)
        else:
            times = np.linspace(0, duration, TIME_POINTS)
            advance = la.expm(joint * times[1])
        state, read, outputs = np.eye(n + m, m, -n), np.hstack([system.C, system.D]), []
        for _ in times:
            outputs.append(read @ state)
            state = advance @ state
    return times, np.array(outputs)


def lower_bounds(model: Any, norm: str, orders: Array) -> Array:
    """The proved floor under the unweighted error at each order."""
    with numerics(model := as_first_order(model)):
        objective = objective_for(norm, model)
        return np.array([objective.lower_bound(model, int(order)) for order in orders])


def parameter_errors(family: Any, reduced: Any) -> tuple[Array, Array]:
    """Parameter values, one to a row, that the fit has not used, and the H-infinity error at each."""
    if not (isinstance(family, ParametricModel) and isinstance(reduced, ParametricModel)):
        raise InputError("This plot needs a parametric family and its reduced model.")
    with numerics():
        thetas, errors = worst_case("hinf").profile(family, reduced)
    return thetas, errors


def kept_states(model: Any) -> int:
    """The number of unstable, marginal and polynomial states, which a reduction keeps."""
    with numerics(model):
        return split(dense_form(model)).kept


def strongest_channel(model: Any) -> dict[str, Any]:
    """The `output` and the `input`, from 1, between which the gain has its highest peak."""
    peaks = np.nan_to_num(np.abs(values(model, frequencies(model))), posinf=0).max(axis=0)
    output, input = np.unravel_index(peaks.argmax(), peaks.shape)
    return {"output": int(output) + 1, "input": int(input) + 1}
