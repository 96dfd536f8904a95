"""From what a caller passes to a model."""

from typing import Any

from loworder.errors import InputError
from loworder.problem.result import Result
from loworder.systems.base import Model
from loworder.systems.statespace import StateSpace


def as_model(value: Any) -> Any:
    """A loworder model from a model, a Result or a tuple (A, B, C, D)."""
    if isinstance(value, Result):
        return value.model
    if isinstance(value, Model):
        return value
    if isinstance(value, tuple) and len(value) in (3, 4):
        return StateSpace(*value)
    raise InputError(f"A {type(value).__name__} is not a model. Give a StateSpace, FrequencyData or (A, B, C, D).")
