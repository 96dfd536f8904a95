"""What a reduction returns."""

from dataclasses import dataclass
from typing import Any

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.problem.wording import result_rows, result_title
from loworder.systems.display import html_table, note_rows


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A reduced model with its measured error and a proved lower bound.

    Attributes:
        model: The reduced model, in the time domain and the units of the original.
        order: Its number of states, kept ones included.
        original_order: That of the original; None for samples and functions.
        norm: The measure of `error`.
        error: The norm of the difference from the original, weighted or banded if that was asked.
        relative_error: `error` over the norm of the original's stable proper part.
        error_kind: "exact", "sampled" or "estimated".
        lower_bound: No model of this order that meets the options has a smaller error; 0 if nothing is proved.
        a_priori_bound: The method's theoretical upper bound, if it has one.
        truncation_error: The error of plain truncation at this order, where `auto` has measured it.
        basis: A projection's (V, W) in the original's coordinates: x is near V xr, and xr = W' E x.
        stable: Whether the model, or for a controller its loop, is stable.
        method: The name of the method.
        status: "converged", "stopped" or "tolerance_not_met"; in a table of `sweep` or `compare` also "failed".
        notes: What was done to the input, and what the user should know.
        history: The error at each iteration, as the method saw it.
        seconds: The time taken.
        closed_loop_norm: For a controller, the H-infinity norm of the new closed loop.
        stability_margin: The normalised coprime margin of the new loop, where there is a loop.
        worst_parameter: For a family, the parameter value of `error`.
    """

    model: Any
    order: int
    original_order: int | None
    norm: str
    error: float
    relative_error: float
    error_kind: str
    lower_bound: float
    a_priori_bound: float | None = None
    truncation_error: float | None = None
    basis: tuple[Array, Array] | None = None
    stable: bool
    method: str
    status: str
    notes: tuple[str, ...] = ()
    history: tuple[float, ...] = ()
    seconds: float = 0.0
    closed_loop_norm: float | None = None
    stability_margin: float | None = None
    worst_parameter: tuple[float, ...] | None = None

    def to_control(self) -> Any:
        """The model for python-control."""
        return self._found().to_control()

    def to_scipy(self) -> Any:
        """The model for `scipy.signal`."""
        return self._found().to_scipy()

    def to_pymor(self) -> Any:
        """The model for pyMOR."""
        return self._found().to_pymor()

    def _found(self) -> Any:
        if self.model is None:
            raise InputError(f"This row of the table holds no model. {self.notes[-1]}")
        return self.model

    def __repr__(self) -> str:
        return (
            f"<Result: order {self.order}, {self.norm} error {self.error:.4g} ({self.error_kind}), "
            f"lower bound {self.lower_bound:.4g}, {'stable' if self.stable else 'not stable'}, {self.status}>"
        )

    def _repr_html_(self) -> str:
        if self.model is None:
            return html_table(f"Method {self.method} gave no model of order {self.order}", note_rows(self.notes))
        return html_table(result_title(self), result_rows(self) + note_rows(self.notes))
