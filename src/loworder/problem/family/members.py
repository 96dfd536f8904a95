"""The members of a family, made small and dense once, on the caller's executor."""

import pickle
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loworder.analysis.bounds.adi import peak_floors
from loworder.arrays import Array
from loworder.errors import InputError, SolverError
from loworder.problem.objective import PLAIN
from loworder.problem.surrogate.emphasis import Emphasis
from loworder.problem.surrogate.select import of_size, surrogate
from loworder.systems.base import memoised
from loworder.systems.box import Box
from loworder.systems.parametric import ParametricModel
from loworder.systems.samples import FrequencyData
from loworder.systems.second_order import as_first_order
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, minimal_stable
from loworder.transforms.descriptor import standard_form
from loworder.transforms.large import is_large
from loworder.transforms.split import split
from loworder.workers import map_tasks

SURROGATE = of_size(2e-6, 1e-3)


class UnboundedMember(InputError):
    """A member is unstable or improper."""


@dataclass(frozen=True, eq=False)
class Member:
    """`model` is the member at `theta`: its samples, or a stable balanced model with the singular `values`.

    A member that is used for the fit keeps its `source`, and the bases that project that on `model`. For a large
    member `model` is a surrogate, within about `slack`, and `floors` are proved lower bounds on the singular values.
    """

    unit: Array
    theta: Array
    model: Any
    values: Array | None = None
    source: StateSpace | None = None
    basis: tuple[Array, Array] | None = None
    slack: float = 0.0
    floors: Array | None = None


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


def _prepare(box: Box, task: tuple[tuple[float, ...], bool, Any]) -> Member:
    point, with_bases, model = task
    unit = np.array(point)
    theta = box.value(unit)
    if isinstance(model, FrequencyData):
        return Member(unit, theta, model)
    source = as_first_order(model)
    try:
        member = _balanced(unit, theta, replace(source))  # the copy takes the bulky cached factors away with it
    except (InputError, SolverError) as cause:
        raise type(cause)(f"The member at {box.label(theta)} cannot be used. {cause}") from None
    return replace(member, source=source) if with_bases else replace(member, basis=None)


def _balanced(unit: Array, theta: Array, model: StateSpace) -> Member:
    stand_in = surrogate(model, Emphasis(PLAIN, dt=model.dt), SURROGATE) if is_large(model) else None
    dense = model if stand_in is None else stand_in.system
    if (parts := split(dense)).kept:
        fault = "is improper" if parts.unstable is None else "is unstable, or has a pole on the stability boundary"
        raise UnboundedMember(f"It {fault}, and a worst-case error needs a finite gain. Narrow the bounds.")
    found = balance(standard_form(dense).proper)
    small = minimal_stable(found.system)
    k = small.order
    basis = standard_form(dense).lift(found.V[:, :k], found.W[:, :k])
    if stand_in is None:
        return Member(unit, theta, small, found.values[:k], basis=basis)
    floors = peak_floors(stand_in.round.adi)
    return Member(unit, theta, small, found.values[:k], None, stand_in.lift(*basis), stand_in.error, floors)
