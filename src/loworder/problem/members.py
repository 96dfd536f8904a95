"""The members of a family, made small and dense once, on the caller's executor."""

import pickle
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loworder.arrays import Array
from loworder.errors import InputError, SolverError
from loworder.systems.base import memoised
from loworder.systems.parametric import ParametricModel
from loworder.systems.samples import FrequencyData
from loworder.systems.second_order import SecondOrder
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, minimal_stable
from loworder.transforms.descriptor import standard_form
from loworder.transforms.split import split
from loworder.workers import map_tasks


class UnboundedMember(InputError):
    """A member is unstable or improper."""


@dataclass(frozen=True, eq=False)
class Member:
    """`model` is the member at `theta`: its samples, or a stable balanced model with the singular `values`.

    A member that is used for the fit keeps its `source`, and the bases that project that on `model`.
    """

    unit: Array
    theta: Array
    model: Any
    values: Array | None = None
    source: StateSpace | None = None
    basis: tuple[Array, Array] | None = None


def members_at(family: ParametricModel, points: Array, with_bases: bool = False) -> list[Member]:
    """The members at points in unit coordinates. Each is computed once."""
    known, keys = _known(family, with_bases), [tuple(point) for point in points.tolist()]
    if fresh := [key for key in dict.fromkeys(keys) if key not in known]:
        if _can_travel(family):
            found = map_tasks(_sample, family, [(key, with_bases) for key in fresh])
        else:
            models = [family.at(family.box.value(np.array(key))) for key in fresh]
            found = map_tasks(
                _prepare, family.box, [(key, with_bases, g) for key, g in zip(fresh, models, strict=True)]
            )
        known.update(zip(fresh, found, strict=True))
    return [known[key] for key in keys]


@memoised
def _known(family: ParametricModel, with_bases: bool) -> dict[tuple[float, ...], Member]:
    return {}


@memoised
def _can_travel(family: ParametricModel) -> bool:
    """Whether a worker process can call the function. A lambda is called here, and only its members travel."""
    try:
        pickle.dumps(family.function)
    except Exception:
        return False
    return True


def _sample(family: ParametricModel, task: tuple[tuple[float, ...], bool]) -> Member:
    return _prepare(family.box, (*task, family.at(family.box.value(np.array(task[0])))))


def _prepare(box: Any, task: tuple[tuple[float, ...], bool, Any]) -> Member:
    point, with_bases, model = task
    unit = np.array(point)
    theta = box.value(unit)
    if isinstance(model, FrequencyData):
        return Member(unit, theta, model)
    source = model.first_order() if isinstance(model, SecondOrder) else model
    try:
        small, values, basis = _dense(replace(source))  # the copy takes the bulky cached factors away with it
    except (InputError, SolverError) as cause:
        raise type(cause)(f"The member at {box.label(theta)} cannot be used. {cause}") from None
    return Member(unit, theta, small, values, *((source, basis) if with_bases else ()))


def _dense(model: StateSpace) -> tuple[StateSpace, Array, tuple[Array, Array]]:
    parts = split(model)
    if parts.kept:
        fault = "is improper" if parts.unstable is None else "is unstable, or has a pole on the stability boundary"
        raise UnboundedMember(f"It {fault}, and a worst-case error needs a finite gain. Narrow the bounds.")
    found = balance(standard_form(model).proper)
    small = minimal_stable(found.system)
    k = small.order
    return small, found.values[:k], standard_form(model).lift(found.V[:, :k], found.W[:, :k])
