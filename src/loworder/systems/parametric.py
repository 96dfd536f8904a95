"""A family of models over a box of parameters."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from loworder.arrays import Array
from loworder.errors import InputError, SolverError
from loworder.systems.affine import AffineFamily
from loworder.systems.base import Model, description
from loworder.systems.box import Box
from loworder.systems.checks import frozen, numeric, sample_time
from loworder.systems.explicit import Explicit
from loworder.systems.foreign import from_foreign
from loworder.systems.statespace import StateSpace


@dataclass(frozen=True, eq=False, repr=False)
class ParametricModel(Model):
    """The models `function(theta)`, for an array `theta` with one entry in each (low, high) of `bounds`.

    The function returns a dense or sparse `StateSpace`, a `SecondOrder`, `FrequencyData` or (A, B, C, D).
    All members share their inputs, outputs and time domain. `scales` holds "linear" or "log", once or for
    each parameter; `names` label the parameters. The function is called once here, at the centre of the box.
    """

    function: Callable[[Array], Any]
    bounds: Any
    _: KW_ONLY
    scales: Any = None
    names: Any = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(
                "A family needs a function of theta. For a list of models use ParametricModel.from_members."
            )
        box = Box.of(self.bounds, self.scales, self.names)
        self._set(bounds=box.bounds, scales=box.scales, names=box.names)
        if isinstance(self.function, AffineFamily | Explicit) and self.dt is not None:
            self._set(function=replace(self.function, dt=sample_time(self.dt)))
        theta = box.value(np.zeros(len(box))) if self.values is None else self.values[0]
        first = self._call(theta)
        if self.dt is not None and sample_time(self.dt) != first.dt:
            raise InputError(f"The family has dt={self.dt}, but its members have dt={first.dt}. Set it on the members.")
        self._set(_first=(theta, first.outputs, first.inputs, getattr(first, "order", None)))
        self._set(**{name: value for name, value in description(first).items() if getattr(self, name) is None})
        self._check_description()

    @classmethod
    def affine(
        cls,
        A: Any,
        B: Any,
        C: Any,
        D: Any = None,
        *,
        bounds: Any,
        E: Any = None,
        coefficients: Callable[[Array], Any] | None = None,
        **described: Any,
    ) -> "ParametricModel":
        """The family with M(theta) = M[0] + c_1 M[1] + ... + c_k M[k] for each of A, B, C, D and E.

        Give each as one constant matrix, or as a list of k + 1 matrices with None for a zero term.
        The c_i are `coefficients(theta)`, by default the parameters themselves.
        """
        function = AffineFamily.of({"A": A, "B": B, "C": C, "D": D, "E": E}, coefficients)
        return cls(function, bounds, **described)

    @classmethod
    def from_members(cls, models: Iterable[Any], values: Any, **described: Any) -> "ParametricModel":
        """The family known only at `values`, one parameter value for each model. The box is their range."""
        members, table = tuple(models), numeric("values", values)
        table = table[:, None] if table.ndim == 1 else table
        if table.ndim != 2 or len(table) != len(members) or len(members) < 2:
            raise InputError(
                f"There are {len(members)} models and values of shape {table.shape}. "
                "Give two models or more, and one row of parameter values for each."
            )
        bounds = np.column_stack([table.min(axis=0), table.max(axis=0)])
        family = cls(Members(members, frozen(table)), bounds, **described)
        for k, theta in enumerate(table):
            if (table[:k] == theta).all(axis=1).any():
                raise InputError(f"Two members have {family.box.label(theta)}. Keep one of them.")
            family.at(theta)
        return family

    def at(self, theta: Any) -> Any:
        """The member at one parameter value: a number, or one number for each parameter."""
        theta = self.box.inside(theta)
        member, label = self._call(theta), self.box.label
        if (member.outputs, member.inputs) != (self.outputs, self.inputs):
            raise InputError(
                f"The member at {label(theta)} has {member.outputs} outputs and {member.inputs} inputs, but that at "
                f"{label(vars(self)['_first'][0])} has {self.outputs} and {self.inputs}. All must have the same."
            )
        if member.dt != self.dt:
            raise InputError(
                f"The member at {label(theta)} has dt={member.dt}, but the family has dt={self.dt}. Make them equal."
            )
        own, missing = description(member), {}
        for name, value in description(self).items():
            if own[name] is None and value is not None:
                missing[name] = value
            elif name in ("kind", "z0") and not np.array_equal(own[name], value):
                raise InputError(
                    f"The member at {label(theta)} has {name}={own[name]}, but the family has {value}. Make them equal."
                )
        return replace(member, **missing) if missing else member

    def channel_function(self, rows: list[int], columns: list[int], choose: Callable[[Any], Any]) -> Any:
        """The function of the family between some outputs and inputs; `choose` does that to one member."""
        function = self.function
        if isinstance(function, Explicit):
            down, across = ([*range(function.order), *(function.order + k for k in side)] for side in (rows, columns))
            return replace(function, system=function.system[:, down][:, :, across])
        if isinstance(function, Members):
            return Members(tuple(choose(self.at(theta)) for theta in function.values), function.values)
        return partial(_composed, choose, self.at)

    def _call(self, theta: Array) -> Any:
        try:
            member = self.function(theta.copy())
            if isinstance(member, tuple) and len(member) in (3, 4):
                member = StateSpace(*member)
            elif (converted := from_foreign(member)) is not None:
                member = converted
            elif not isinstance(member, Model) and all(hasattr(member, name) for name in ("A", "B", "C", "D", "dt")):
                member = StateSpace(member.A, member.B, member.C, member.D, dt=member.dt)
        except InputError as cause:
            raise InputError(f"The family has no model at {self.box.label(theta)}: {cause}") from cause
        except SolverError:
            raise
        except Exception as cause:
            raise InputError(
                f"The function failed at {self.box.label(theta)}: {cause!r}. Mend it or narrow the bounds."
            ) from cause
        if not isinstance(member, Model) or isinstance(member, ParametricModel):
            raise InputError(
                f"The member at {self.box.label(theta)} is a {type(member).__name__}. Give a StateSpace, "
                "FrequencyData or (A, B, C, D); read a file with loworder.load."
            )
        return member

    @property
    def box(self) -> Box:
        return Box(self.bounds, self.scales, self.names)

    @property
    def values(self) -> Array | None:
        """The parameter values of a finite set, one to a row; None for a family on the whole box."""
        return self.function.values if isinstance(self.function, Members) else None

    @property
    def degree(self) -> int | None:
        """The highest power of a parameter in the matrices of an explicit model; None for any other family."""
        return self.function.degree if isinstance(self.function, Explicit) else None

    @property
    def order(self) -> int | None:
        """The number of states of the central member, or of the first of a set; None for samples."""
        return vars(self)["_first"][3]

    @property
    def inputs(self) -> int:
        """The number of inputs."""
        return int(vars(self)["_first"][2])

    @property
    def outputs(self) -> int:
        """The number of outputs."""
        return int(vars(self)["_first"][1])


def _composed(outer: Callable[[Any], Any], inner: Callable[[Array], Any], theta: Array) -> Any:
    return outer(inner(theta))


@dataclass(frozen=True, eq=False)
class Members:
    """The function of a finite set."""

    models: tuple[Any, ...]
    values: Array

    def __call__(self, theta: Array) -> Any:
        distance, spans = np.abs(self.values - theta), np.ptp(self.values, axis=0)
        nearest = int(np.argmin((distance / spans).max(axis=1)))
        if (distance[nearest] > 1e-9 * np.abs(theta) + 1e-14 * spans).any():
            raise InputError(
                f"it is a finite set, whose nearest member is at {self.values[nearest].tolist()}. "
                "Reduce it to get a model for the values between."
            )
        return self.models[nearest]
