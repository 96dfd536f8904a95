"""From what a caller passes to a model."""

import os
from numbers import Real
from typing import Any

from loworder.errors import InputError
from loworder.problem.result import Result
from loworder.systems.base import Model
from loworder.systems.foreign import from_foreign
from loworder.systems.statespace import StateSpace


def as_model(value: Any) -> Any:
    """A loworder model from one, from a Result, from another library's model, or from (A, B, C[, D[, dt]])."""
    if isinstance(value, Result):
        return as_model(value._found())
    if isinstance(value, Model):
        return value.state_space() if hasattr(value, "state_space") else value  # a block diagram is one model
    if isinstance(value, tuple) and len(value) in (3, 4):
        if _is_filter_design(*value[:3]):
            raise InputError(
                "A tuple stands for (A, B, C, D), and this one looks like (zeros, poles, gain) or (num, den, dt). "
                "Give scipy.signal.lti(zeros, poles, gain), its dlti, or StateSpace.from_tf(num, den, dt)."
            )
        return StateSpace(*value)
    if isinstance(value, tuple) and len(value) == 5:
        if not isinstance(value[4], Real | None):
            raise InputError("The fifth entry of a tuple is the sample time. For E, give StateSpace(A, B, C, D, E=E).")
        return StateSpace(*value[:4], dt=value[4])  # type: ignore[arg-type]
    if (model := from_foreign(value)) is not None:
        return model
    if isinstance(value, str | os.PathLike):
        raise InputError(f"{str(value)!r:.80} is a name, not a model. Read it with loworder.load first.")
    if isinstance(value, tuple) and len(value) == 2:
        raise InputError("A pair is not a model. Give StateSpace.from_tf(num, den) or FrequencyData(omega, response).")
    raise InputError(
        f"This {type(value).__name__} is not a model. Give a StateSpace, FrequencyData, a tuple (A, B, C, D), "
        "or a linear model of python-control, scipy.signal, pyMOR or scikit-rf."
    )


def _is_filter_design(first: Any, second: Any, third: Any) -> bool:
    """Whether a tuple is SciPy's (z, p, k) or (num, den, dt), which with one pole could pass for (A, B, C)."""
    return isinstance(third, Real) and getattr(second, "ndim", 0) == 1 and getattr(first, "shape", ()) != (1, 1)
