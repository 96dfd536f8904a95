"""The choice of a row of the method table for a request. This module imports no numerics."""

from collections.abc import Mapping, Set
from numbers import Integral, Real
from typing import Any

from loworder.errors import InputError, unknown_choice
from loworder.methods.row import Input, Method
from loworder.methods.table import METHODS

SHARED_OPTIONS = (
    *("order", "tol", "norm", "method", "weights", "band", "keep_dc", "keep_feedthrough", "passive", "reciprocal"),
    *("keep_structure", "start", "effort", "seed", "progress", "executor"),
)


def obstacle(row: Method, kind: Input, norm: str | None, asked: Set[str], options: Set[str]) -> str | None:
    """Why this row cannot serve the request, or None if it can."""
    if kind not in row.accepts:
        return f"does not take {kind.value}"
    if norm is not None and norm not in row.norms:
        return f"does not work in the {norm} norm for {kind.value}"
    honoured = {*row.honours, *(["constant weights"] if "weights" in row.honours else [])}
    if refused := sorted(asked - honoured):
        return "cannot honour " + " or ".join(refused).replace("constant weights", "weights")
    if foreign := sorted(options - set(row.options)):
        known = f" (its options: {', '.join(row.options)})" if row.options else ""
        return f"has no option {foreign[0]!r}{known}"
    if missing := sorted(row.requires - asked - options - ({"weights"} if "constant weights" in asked else set())):
        own = " (on the command line: --option NAME=VALUE)" if set(missing) & set(row.options) else ""
        return "needs " + " and ".join(missing) + own
    return None


def choose(name: str, kind: Input, norm: str | None, asked: Set[str], options: Mapping[str, Any]) -> Method:
    """The first row of this name that serves the request. An option that none can honour is an error."""
    rows = [row for row in METHODS if name == row.name or name in row.aliases]
    if not rows:
        raise unknown_choice("method", name, (known for row in METHODS for known in (row.name, *row.aliases)))
    own = dict.fromkeys(option for row in METHODS for option in row.options)
    if strange := sorted(options.keys() - own.keys()):
        raise unknown_choice("option", strange[0], (*SHARED_OPTIONS, *(key for row in rows for key in row.options)))
    if norm is None and name == "auto":
        norm = "hinf"
    for row in rows:
        if obstacle(row, kind, norm, asked, options.keys()) is None:
            return row
    nearest = max(
        rows, key=lambda row: (kind in row.accepts, norm in row.norms, row.requires <= asked, len(asked & row.honours))
    )
    if (reason := obstacle(nearest, kind, norm, asked, options.keys()) or "").startswith("needs"):
        raise InputError(f"Method '{name}' {reason}.")
    able = dict.fromkeys(row.name for row in METHODS if not obstacle(row, kind, norm, asked, options.keys()))
    remedy = f"Methods that can: {', '.join(able)}." if able else "No method can; leave that out or change the norm."
    raise InputError(f"Method '{name}' {reason}. {remedy}")


def method_options(row: Method, given: Mapping[str, Any]) -> dict[str, Any]:
    """The row's own options, checked. One with choices defaults to the first; one with a type, to None."""
    options = {}
    for name, allowed in row.options.items():
        value = given.get(name, allowed[0] if isinstance(allowed, tuple) else None)
        if isinstance(allowed, tuple):
            if not any(isinstance(value, type(choice)) and value == choice for choice in allowed):
                raise unknown_choice(name, value, map(str, allowed))
        elif value is not None and not isinstance(value, {int: Integral, float: Real}.get(allowed, allowed)):
            raise InputError(f"The option {name} must be of type {allowed.__name__}, not {value!r}.")
        options[name] = value
    return options
