"""Models as the objects of other libraries, each of which is imported only when it is asked for."""

from importlib import import_module
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dgesvx

from loworder.arrays import Array, Matrix
from loworder.errors import InputError, LoworderError
from loworder.systems.checks import UnspecifiedPeriod


class MissingPackage(LoworderError, ImportError):
    """An optional package is not installed."""


def _library(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError as cause:
        package = module.partition(".")[0]
        raise MissingPackage(f"This conversion needs {package} ({cause}). Run `pip install {package}`.") from cause


def _period(model: Any) -> Any:
    return True if isinstance(model.dt, UnspecifiedPeriod) else model.dt or 0


def _signals(model: Any) -> dict[str, Any]:
    """python-control keeps the dot for the signals of subsystems."""
    sides = {"inputs": model.input_names, "outputs": model.output_names}
    return {
        side: [name.replace(".", "_") for name in names]
        for side, names in sides.items()
        if names and len(set(names)) == len(names)
    }


def _without_E(model: Any, library: str) -> tuple[Array, Array, Array, Array]:
    """Dense, writable (A, B, C, D)."""
    from loworder.systems.algebra import dense

    A, B = dense(model.A), model.B
    if model.E is not None:
        *_, solution, _, _, _, singular = dgesvx(dense(model.E), np.hstack([A, B]))
        if singular:
            raise InputError(
                f"E is singular, which {library} cannot hold. Use to_pymor(); a proper model loses its E in `reduce`."
            )
        A, B = np.hsplit(solution, [model.order])
    return np.array(A), np.array(B), np.array(model.C), np.array(model.D)


def to_control(model: Any) -> Any:
    """A `control.StateSpace`."""
    return _library("control").ss(*_without_E(model, "python-control"), _period(model), **_signals(model))


def samples_to_control(data: Any) -> Any:
    """A `control.FrequencyResponseData`."""
    values = np.moveaxis(data.response, 0, 2).copy()
    return _library("control").frd(values, data.omega.copy(), dt=_period(data), **_signals(data))


def to_scipy(model: Any) -> Any:
    """A `scipy.signal.StateSpace`."""
    period = {"dt": _period(model)} if model.dt else {}
    return _library("scipy.signal").StateSpace(*_without_E(model, "SciPy"), **period)


def _copy(matrix: Matrix | None) -> Matrix | None:
    return None if matrix is None else sp.csc_matrix(matrix, copy=True) if sp.issparse(matrix) else np.array(matrix)


def to_pymor(model: Any) -> Any:
    """A pyMOR `LTIModel`."""
    matrices = (model.A, model.B, model.C, model.D if model.D.any() else None, model.E)
    LTIModel = _library("pymor.models.iosys").LTIModel
    return LTIModel.from_matrices(*map(_copy, matrices), sampling_time=float(model.dt or 0))


def second_order_to_pymor(model: Any) -> Any:
    """A pyMOR `SecondOrderModel`."""
    matrices = (model.M, model.D, model.K, model.B, model.C, model.Cv)
    return _library("pymor.models.iosys").SecondOrderModel.from_matrices(*map(_copy, matrices))
