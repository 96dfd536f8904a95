"""From parsed flags to the arguments of the library. A flag that a command lacks counts as not given."""

import sys
from argparse import ArgumentTypeError, Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import loworder
from loworder.cli import values
from loworder.cli.options import BY_KIND
from loworder.errors import InputError, unknown_choice
from loworder.methods.table import METHODS
from loworder.systems.display import Rows, band_text

READING = ("dt", "columns", "unit", "inputs", "outputs", "kind", "z0", "variable", "format")
PASSED_ON = (
    *("norm", "method", "effort", "seed", "degree"),
    *("keep_dc", "keep_feedthrough", "reciprocal", "keep_structure"),
)


def given(args: Namespace, *names: str) -> dict[str, Any]:
    """Those of these flags that the user has set."""
    found = {name: getattr(args, name, None) for name in names}
    return {name: value for name, value in found.items() if value is not None and value is not False}


def read(path: str, args: Namespace) -> Any:
    """The main model, read as the flags say. A band in hertz chooses that unit, where the file has none."""
    model = loworder.load(path, **given(args, *READING))
    in_hertz = given(args, "band") and args.band[2] and model.frequency_unit is None
    return replace(model, frequency_unit="Hz") if in_hertz else model


def read_beside(path: str, args: Namespace) -> Any:
    """A weight, a start or another model that shares the main one's sample time."""
    return loworder.load(path, **given(args, "dt"))


def keywords(args: Namespace) -> dict[str, Any]:
    """The keyword arguments that the flags ask for, with the files that they name loaded."""
    found = given(args, *PASSED_ON)
    if passive(args):
        found["passive"] = passive(args)
    if given(args, "band"):
        found["band"] = args.band[:2]
    if given(args, "dc_gain"):
        found["keep_dc"] = args.dc_gain
    if given(args, "start"):
        found["start"] = read_beside(args.start, args)
    if given(args, "margin_controller"):
        found["controller"] = read_beside(args.margin_controller, args)
    return found | _weights(args) | _own_options(args)


def passive(args: Namespace) -> bool | str:
    """--passive as the library's argument."""
    kind = given(args, "passive").get("passive", False)
    return True if kind == BY_KIND else kind


def measure_rows(args: Namespace) -> Rows:
    """The line that says how the error is weighted, if it is."""
    pieces = ["relative to the model at each frequency"] * len(given(args, "relative"))
    weights = given(args, "output_weight", "input_weight").items()
    pieces += [f"with the {flag.replace('_', ' ')} {weight}" for flag, weight in weights]
    if given(args, "band"):
        pieces.append(f"from {band_text(*args.band)}")
    return [("Measured", ", ".join(pieces))] * bool(pieces)


def _weights(args: Namespace) -> dict[str, Any]:
    sides = given(args, "output_weight", "input_weight")
    if given(args, "relative"):
        if sides:
            raise InputError("--relative is a weight itself. Leave out --output-weight and --input-weight.")
        return {"weights": "relative"}
    return {"weights": (_weight(args.output_weight, args), _weight(args.input_weight, args))} if sides else {}


def _weight(text: str | None, args: Namespace) -> Any:
    if text is None:
        return None
    with suppress(ArgumentTypeError):
        rows = values.matrix(text)
        return rows[0] if len(rows) == 1 else rows
    return read_beside(text, args)


def _own_options(args: Namespace) -> dict[str, Any]:
    options = dict(getattr(args, "option", None) or ())
    known = sorted({name for row in METHODS for name in row.options})
    for name in options:
        if name not in known:
            raise unknown_choice("method option", name, known)
    return options


@contextmanager
def working(args: Namespace, progress: bool = True) -> Iterator[dict[str, Any]]:
    """The arguments `executor` and `progress`, for as long as the work lasts."""
    from loworder import workers

    settings: dict[str, Any] = {"progress": sys.stderr.isatty()} if progress else {}
    with workers.executor_for(args.jobs, args.scheduler) as executor:
        yield settings | ({} if executor is None else {"executor": executor})
