"""What every kind of model carries besides its numbers."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from loworder.errors import InputError, unknown_choice
from loworder.systems.checks import frozen, numeric, sample_time
from loworder.systems.display import headline, html_table, model_rows, note_rows

F = TypeVar("F", bound=Callable[..., Any])

KINDS = ("S", "Y", "Z")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)  # == on arrays is elementwise: compare by identity
class Model:
    """The time domain and the description of the ports. `notes` says how the model was read."""

    dt: float | None = None
    kind: str | None = None
    z0: Any = None
    input_names: tuple[str, ...] | None = None
    output_names: tuple[str, ...] | None = None
    frequency_unit: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def inputs(self) -> int:
        """The number of inputs."""
        raise NotImplementedError

    @property
    def outputs(self) -> int:
        """The number of outputs."""
        raise NotImplementedError

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    def _check_description(self) -> None:
        """Normalise the shared fields; a subclass calls this once its sizes are known."""
        notes = (self.notes,) if isinstance(self.notes, str) else tuple(self.notes)
        self._set(dt=sample_time(self.dt), notes=notes)
        for field, count in (("input_names", self.inputs), ("output_names", self.outputs)):
            if (given := getattr(self, field)) is not None:
                names = (given,) if isinstance(given, str) else tuple(str(name) for name in given)
                if len(names) != count:
                    raise InputError(f"{field} has {len(names)} names for {count} channels. Give one for each.")
                self._set(**{field: names})
        if self.kind is not None:
            if str(self.kind).upper() not in KINDS:
                raise unknown_choice("kind of network parameters", self.kind, KINDS)
            if self.inputs != self.outputs:
                raise InputError(f"{self.kind} parameters need as many inputs as outputs. Leave out `kind`.")
            self._set(kind=self.kind.upper())
        if self.z0 is not None:
            z0 = numeric("z0", self.z0).ravel()
            if len(z0) not in (1, self.inputs) or (z0 <= 0).any():
                raise InputError(f"z0 must be one positive resistance, or one for each of the {self.inputs} ports.")
            self._set(z0=frozen(np.broadcast_to(z0, self.inputs).copy()))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {headline(self)}>"

    def _repr_html_(self) -> str:
        return html_table(type(self).__name__, model_rows(self) + note_rows(self.notes))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_memo"}


def description(model: Model) -> dict[str, Any]:
    """The fields that pass from an input to its result: all shared ones but the notes."""
    return {field.name: getattr(model, field.name) for field in fields(Model) if field.name != "notes"}


def memoised(function: F) -> F:
    """Cache `function(model, *hashable)` on the frozen model, so that the cache dies with it."""

    @wraps(function)
    def cached(model: Model, *arguments: Any) -> Any:
        memo, key = vars(model).setdefault("_memo", {}), (function, arguments)
        if key not in memo:
            memo[key] = function(model, *arguments)
        return memo[key]

    return cast(F, cached)
