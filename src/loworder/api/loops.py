"""From a caller's plant and controller to a generalised plant with u = +K y."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from loworder.api.inputs import as_model
from loworder.errors import InputError
from loworder.problem.objective import Objective
from loworder.problem.objectives.nugap import NuGap
from loworder.systems.algebra import check_dense_size, static
from loworder.systems.base import description
from loworder.systems.checks import numeric
from loworder.systems.feedback import amplified, mixed
from loworder.systems.second_order import as_first_order
from loworder.systems.statespace import StateSpace
from loworder.transforms.descriptor import standard_form


class Loop(NamedTuple):
    """`plant` has absorbed the sign `feedback`. A `plain` one leads from the reference to the user's plant output."""

    plant: StateSpace
    controller: StateSpace
    feedback: int
    plain: bool


def as_proper(given: Any, what: str) -> StateSpace:
    """A model without E, of a size for dense work. A number or a matrix is a static gain."""
    rows = isinstance(given, list) and all(isinstance(row, list) and np.ndim(row[:1]) == 1 for row in given)
    given = numeric(what, given) if rows else given
    try:
        model = static(np.atleast_2d(numeric(what, given))) if isinstance(given, Real | np.ndarray) else as_model(given)
    except InputError as cause:
        raise InputError(f"{what}: {cause}") from None
    model = as_first_order(model)
    if not isinstance(model, StateSpace):
        raise InputError(f"{what} must be a state-space model. Fit one with `reduce` first.")
    check_dense_size(model.order)
    if (form := standard_form(model)).polynomial is not None:
        raise InputError(f"{what} is improper. Let its derivatives roll off, as in s / (1 + T s).")
    return model if form.proper is model else replace(form.proper, notes=model.notes, **description(model))


def in_one_time_domain(models: Mapping[str, StateSpace]) -> list[StateSpace]:
    """The models with one sample time, which static gains take from the others."""
    dynamic = {what: model.dt for what, model in models.items() if model.order or model.dt}
    first, dt = next(iter(dynamic.items()), ("", None))
    for what, other in dynamic.items():
        if not np.isclose(other or 0, dt or 0, rtol=1e-9, atol=0):
            times = [f"the sample time {value:g}" if value else "continuous time" for value in (dt, other)]
            raise InputError(f"There is {times[0]} in {first} but {times[1]} in {what}. Use `discretize` on one.")
    return [model if model.dt == dt else replace(model, dt=dt) for model in models.values()]


def as_loop(plant: Any, controller: Any, feedback: Any) -> Loop:
    """A plant of the controller's size is a plain loop, by default with u = -K y; a larger one has u = +K y."""
    given = {"the plant": as_proper(plant, "The plant"), "the controller": as_proper(controller, "The controller")}
    plant, controller = in_one_time_domain(given)
    (p, m), (nu, ny) = plant.D.shape, controller.D.shape
    plain = (p, m) == (ny, nu)
    if not plain and (p <= ny or m <= nu):
        raise InputError(
            f"The controller has {ny} inputs and {nu} outputs, and the plant {p} outputs and {m} inputs. A plain loop "
            "needs these equal; a generalised plant needs more of both, with the controller on the last ones."
        )
    if feedback is not None and (
        isinstance(feedback, bool) or not isinstance(feedback, Real) or feedback not in (1, -1)
    ):
        raise InputError(f"feedback must be +1 (u = +K y) or -1 (u = -K y), not {feedback!r}.")
    negative = plain if feedback is None else feedback == -1
    sign, rows = -1 if negative else 1, np.eye(p)
    if not plain:
        return Loop(mixed(plant, rows * np.where(np.arange(p) < p - ny, 1, sign), np.eye(m)), controller, sign, False)
    reference = np.eye(2 * p, p + m, -p) * (np.arange(p + m) < p)
    return Loop(mixed(plant, np.vstack([rows, sign * rows]), np.eye(m, p + m, p), reference), controller, sign, True)


def with_controller(objective: Objective, original: Any, options: Mapping[str, Any]) -> Objective:
    """The nu-gap objective with the options `controller` and `feedback`."""
    if options.get("controller") is None:
        if "feedback" in options:
            raise InputError("feedback is the sign of a controller's loop. Give controller= too, or leave it out.")
        return objective
    if not isinstance(objective, NuGap):
        raise InputError("A controller's margin guarantees stability in the nu-gap only. Use norm='nugap'.")
    loop = as_loop(original, options["controller"], options.get("feedback"))
    if not loop.plain:
        raise InputError(f"The controller must have {original.outputs} inputs and {original.inputs} outputs.")
    return replace(objective, controller=amplified(loop.controller, loop.feedback))
