"""The sample time of a model from a file: the caller's, the file's, with a warning where that seems wrong."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array
from loworder.errors import LoworderWarning
from loworder.systems.algebra import dense
from loworder.systems.base import Model
from loworder.systems.checks import sample_time
from loworder.systems.statespace import StateSpace

MOST_STATES_FOR_POLES = 500


def settle_time_domain(model: Model, stated: float | None, given: Any) -> Model:
    """The model with the `given` sample time, else with the one `stated` in the file. None is silence, 0 continuous."""
    note = None
    if given is not None:
        dt = sample_time(given)
        if stated is not None and stated >= 0 and stated != (dt or 0):
            note = f"The sample time {dt or 0:g} takes the place of the file's, {stated:g}."
    elif stated in (-1, -2):  # MATLAB's mark for an unspecified period; Octave's for a static gain
        dt, note = (1.0, "The sample time is unspecified (-1), and is taken as 1.") if stated == -1 else (None, None)
    else:
        dt = sample_time(stated)
        if stated is None and isinstance(model, StateSpace) and looks_discrete(model):
            note = (
                "The model looks discrete: it is unstable in continuous time, with its poles in the unit circle. "
                "Give its sample time with --dt (dt=), or 0 if it is continuous."
            )
        elif dt and not model.dt and isinstance(model, StateSpace) and looks_continuous(model):
            note = (
                f"The file gives the sample time {dt:g}, but the model looks continuous: it is unstable in discrete "
                "time, with all its poles on the left. If that number is only a simulation's step, give --dt 0 (dt=)."
            )
        if note:
            warnings.warn(note, LoworderWarning, stacklevel=5)
    if dt == model.dt and note is None:
        return model
    # To a family None would mean the sample time of its members; 0 is continuous time to every model.
    return replace(model, dt=dt or 0, notes=(*model.notes, note) if note else model.notes)


def looks_discrete(model: StateSpace) -> bool:
    """Whether all poles are in the unit disc, with one near 1 or many on the right."""
    # The sums of the poles and of their squares rule most models out cheaply.
    poles = _poles(model, lambda M: max(abs(np.trace(M)), abs(np.sum(M * M.T))) <= 1.1 * len(M))
    if poles is None:
        return False
    return bool(abs(poles).max() <= 1 + 1e-6 and (poles.real.max() > 0.5 or np.mean(poles.real > 1e-6) >= 0.3))


def looks_continuous(model: StateSpace) -> bool:
    """Whether no pole is on the right, and one is outside the unit disc."""
    poles = _poles(model, lambda M: np.trace(M) < 0)
    return poles is not None and bool(abs(poles).max() > 1.01 and poles.real.max() <= 1e-6)


def _poles(model: StateSpace, is_plausible: Callable[[Array], bool]) -> Array | None:
    """The poles, if E is regular and E^-1 A `is_plausible`. In a large model the diagonal stands for them."""
    if not model.order:
        return None
    with np.errstate(all="ignore"):
        if model.order > MOST_STATES_FOR_POLES:
            poles = model.A.diagonal() / (1.0 if model.E is None else model.E.diagonal())
            return poles if np.isfinite(poles).all() else None
        A = dense(model.A)
        *_, M, singular = (A, 0) if model.E is None else la.lapack.dgesv(dense(model.E), A)
        return la.eigvals(M) if not singular and np.isfinite(M).all() and is_plausible(M) else None
