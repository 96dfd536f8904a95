"""Conversion of a caller's numbers to checked, read-only copies."""

import math
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sp

from loworder.arrays import Array, Matrix
from loworder.errors import InputError

MOST_DENSE_ENTRIES = 200_000_000


def frozen(array: Array) -> Array:
    """The array itself, made read-only."""
    array.flags.writeable = False
    return array


def numeric(name: str, value: Any, dtype: type = float) -> Array:
    """A finite dense copy of `value`. Complex entries are refused for `float`, never cast."""
    if sp.issparse(value):
        if math.prod(value.shape) > MOST_DENSE_ENTRIES:
            raise InputError(f"{name} has shape {value.shape}, too large to hold densely. Choose fewer channels.")
        value = value.toarray()
    try:
        array = np.ma.filled(value.astype(complex), np.nan) if np.ma.isMaskedArray(value) else np.asarray(value)
        if array.dtype == object:
            array = array.astype(complex)
    except (TypeError, ValueError, OverflowError) as cause:
        raise InputError(f"{name} is not a rectangular array of numbers ({cause}).") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, but its type is {array.dtype}.")
    if not np.isfinite(array).all():
        where = tuple(int(index) for index in np.argwhere(~np.isfinite(np.atleast_1d(array)))[0])
        raise InputError(f"{name} has a NaN or infinite entry, first at index {where}. Correct or remove it.")
    if array.dtype.kind == "c" and dtype is float:
        if array.imag.any():
            raise InputError(
                f"{name} is complex, and only real models are supported. Give the real model of twice the size, "
                "with [[Re M, -Im M], [Im M, Re M]] for each matrix M: it has the same H-infinity norm."
            )
        array = array.real
    return frozen(np.array(array, dtype, order="C"))


def square_matrix(name: str, value: Any) -> Matrix:
    """A real square copy of `value`; sparse input stays sparse, in CSC form."""
    if sp.issparse(value) and value.ndim == 2 and value.shape[0]:
        if not hasattr(value, "data") or value.format in ("lil", "dok"):
            value = value.tocoo()
        value = sp.csc_array(value.astype(complex if value.dtype.kind == "c" else float), copy=True)
        value.sum_duplicates()
        matrix = sp.csc_array((numeric(name, value.data), value.indices, value.indptr), shape=value.shape)
    else:
        matrix = numeric(name, value)
        if matrix.size <= 1:
            matrix = matrix.reshape(matrix.size, matrix.size)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be a square matrix, but its shape is {matrix.shape}.")
    return matrix


class UnspecifiedPeriod(float):
    """The period 1 that stands for dt=True, so that it can go back to another library as True."""


def sample_time(dt: Any) -> float | None:
    """None for continuous time (None, 0 or False), else the period; True stands for a period of 1."""
    if dt is None or isinstance(dt, UnspecifiedPeriod):
        return dt
    if dt is True or dt is np.True_:
        return UnspecifiedPeriod(1)
    if not isinstance(dt, Real | np.bool_) or not 0 <= float(dt) < math.inf:
        raise InputError(f"The sample time must be a positive number, or None for continuous time, not {dt!r}.")
    return float(dt) or None
