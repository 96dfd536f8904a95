"""A result in words, for Jupyter, the terminal and the report."""

from math import ceil, floor, isfinite, log10
from typing import Any

from loworder.systems.display import Rows, order_text

NORM_TITLES = {
    "hinf": "H-infinity",
    "h2": "H2",
    "l2": "L2",
    "l2linf": "L2-Linf",
    "hankel": "Hankel-norm",
    "nugap": "Nu-gap",
}
KIND_TEXTS = {"sampled": "on the samples"}
STATUS_TEXTS = {
    "stopped": "stopped before convergence; this is the best model found",
    "tolerance_not_met": "the tolerance was not met; this is the best model found",
}
ROUNDING_LEVEL = 1e-11  # a relative error below this says nothing about how good the method was


def error_label(norm: str) -> str:
    return NORM_TITLES[norm] + " error" * (norm != "nugap")


def error_text(error: float, relative_error: float, kind: str) -> str:
    """The error with its relative size and how it was obtained."""
    if not isfinite(error):
        return "infinite"
    relative = f"relative {relative_error:.3g}, " * (relative_error != error)  # the nu-gap is never divided
    return f"{error:.4g} ({relative}{KIND_TEXTS.get(kind, kind)})"


def closeness(error: float, bound: float) -> str:
    """What a positive lower bound says about an error."""
    ratio = error / bound
    if ratio < 1 + 1e-6:
        return "this model is optimal"
    if ratio < 1.25:  # rounded up, since this is a guarantee
        return f"the error is within {ceil(1000 * (ratio - 1) - 1e-6) / 10:g}% of the best possible"
    if ratio > 20:
        return "it is too far below the error to judge the model by"
    step = 10 ** (floor(log10(ratio)) - 2)
    return f"the error is at most {ceil(ratio / step - 1e-6) * step:.3g} times the best possible"


def bound_text(error: float, relative_error: float, bound: float) -> str:
    if relative_error < ROUNDING_LEVEL:
        return f"{bound:.4g} (the error is at rounding level)"
    if not bound:
        return "none proved"
    return f"{bound:.4g} (proved{'; ' + closeness(error, bound) if isfinite(error) else ''})"


def result_title(result: Any) -> str:
    deed = "Fitted with" if result.original_order is None else f"Reduced from {result.original_order} to"
    return f"{deed} {order_text(result.model)} (method {result.method}, {result.seconds:.1f} s)"


def result_rows(result: Any) -> Rows:
    """The figures of a Result as (label, text), without its notes."""
    errors, in_loop = (result.error, result.relative_error), result.closed_loop_norm is not None
    rows = [("Closed-loop change" if in_loop else error_label(result.norm), error_text(*errors, result.error_kind))]
    if result.lower_bound or not in_loop:
        rows.append(("Lower bound", bound_text(*errors, result.lower_bound)))
    if result.worst_parameter is not None:
        rows.append(("Worst at", result.model.box.label(result.worst_parameter, 4)))
    if result.a_priori_bound is not None:
        rows.append(("A priori bound", f"{result.a_priori_bound:.4g}"))
    if result.truncation_error is not None and result.relative_error >= ROUNDING_LEVEL:
        ratio = result.truncation_error / result.error
        rows.append(("Plain truncation", f"{result.truncation_error:.4g} ({ratio:.3g} times this error)"))
    if in_loop:
        rows.append(("Closed-loop norm", f"{result.closed_loop_norm:.6g}"))
    if result.stability_margin is not None:
        rows.append(("Stability margin", f"{result.stability_margin:.4g}"))
    doubt = "no" if result.worst_parameter is None else "not proved on the whole box"
    rows.append(("Stable loop" if in_loop else "Stable", "yes" if result.stable else doubt))
    if result.status in STATUS_TEXTS:
        rows.append(("Status", STATUS_TEXTS[result.status]))
    return rows
