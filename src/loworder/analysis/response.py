"""The frequency response of every kind of model."""

import numpy as np
import scipy.sparse as sp

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.linalg.pencil import transfer_of
from loworder.systems.base import Model
from loworder.systems.function import FunctionModel
from loworder.systems.samples import FrequencyData
from loworder.systems.second_order import SecondOrder
from loworder.systems.statespace import StateSpace
from loworder.transforms.descriptor import standard_form
from loworder.transforms.large import is_large, pencil_of, value_at_infinity
from loworder.transforms.schur_form import schur_system
from loworder.workers import map_tasks


def axis_points(omega: Array, dt: float | None = None) -> Array:
    """s = j omega, or z = exp(j omega dt). Infinity stays infinite, where 1j * inf would be NaN."""
    if dt:
        return np.exp(1j * np.where(np.isfinite(omega), omega * dt, np.pi))
    points = np.zeros(len(omega), complex)
    points.imag = omega
    return points


def evaluate(model: StateSpace, points: Array) -> Array:
    """The transfer matrix at complex points, of shape (points, outputs, inputs)."""
    if sp.issparse(model.A) and (_few(model, points) or is_large(model)):
        return _by_factorisations(model, points)
    values = schur_system(model).at(points)
    if (polynomial := standard_form(model).polynomial) is not None:
        finite = np.isfinite(points)
        values[finite] += (
            polynomial.C @ np.linalg.solve(points[finite, None, None] * polynomial.E - polynomial.A, polynomial.B + 0j)
            + polynomial.D
        )
        values[~finite] = np.inf
    return values


def _few(model: StateSpace, points: Array) -> bool:
    """Whether a sparse factorisation for each point costs less than one dense Schur form."""
    affordable = min(model.order, 1500) ** 3 / (1e6 + 300 * model.A.nnz)
    return model.order > 300 and len(points) < affordable and bool(np.isfinite(points).all())


def _by_factorisations(model: StateSpace, points: Array) -> Array:
    values, finite = np.zeros((len(points), *model.D.shape), complex), np.isfinite(points)
    if finite.any():
        tasks = [(model.B, model.C, point) for point in points[finite].tolist()]
        values[finite] = np.array(map_tasks(transfer_of, pencil_of(model), tasks)) + model.D
    if not finite.all():
        values[~finite] = value_at_infinity(model)
    return values


def response(model: Model, omega: Array) -> Array:
    """The response at frequencies in rad/s. Data are interpolated linearly, and held beyond their ends."""
    if isinstance(model, SecondOrder):
        model = model.first_order()
    if isinstance(model, StateSpace):
        return evaluate(model, axis_points(omega, model.dt))
    if isinstance(model, FunctionModel):
        return model.sample(omega)
    if isinstance(model, FrequencyData):
        if np.array_equal(omega, model.omega):
            return model.response
        columns = model.response.reshape(len(model.omega), -1).T
        values = np.column_stack([np.interp(omega, model.omega, column) for column in columns])
        return values.reshape(len(omega), model.outputs, model.inputs)
    raise InputError(f"A {type(model).__name__} has no single frequency response. Take one member with .at(theta).")
