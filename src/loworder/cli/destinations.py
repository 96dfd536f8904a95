"""The files that a command is to write, checked before the work and not after it."""

import os
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from loworder.cli.request import given
from loworder.errors import InputError

SUFFIXES = {"plot": (".png", ".svg", ".pdf"), "report": (".html", ".htm"), "csv": ()}
SOURCES = ("file", "reduced", "plant", "controller", "margin_controller", "output_weight", "input_weight")


def path_of(name: str) -> Path:
    return Path(os.path.expanduser(name))


def check_outputs(args: Namespace, original: Any = None) -> None:
    """Refuse a file that could not be written. With the `original`, also a format that cannot hold its reduction."""
    from loworder.api.files import check_basis_output, check_output
    from loworder.io.atomic import check_writable

    names = list(getattr(args, "output", None) or ())
    for flag in given(args, "output_format", "discretize"):
        if not names:
            raise InputError(f"--{flag.replace('_', '-')} applies to the saved model. Add -o FILE.")
    if given(args, "discretize") and original is not None and (original.dt or hasattr(original, "bounds")):
        raise InputError("--discretize needs a single model in continuous time. Leave it out.")
    saved = _like_discretized(original, args.discretize[0]) if given(args, "discretize") else original
    for name in names:
        check_output(name, saved, format=args.output_format)
    for name in given(args, "save_basis").values():
        check_basis_output(name)
        names.append(name)
    for flag, name in given(args, *SUFFIXES).items():
        if SUFFIXES[flag] and path_of(name).suffix.lower() not in SUFFIXES[flag]:
            raise InputError(f"--{flag} needs a name that ends in {' or '.join(SUFFIXES[flag])}, not {name!r}.")
        if name != "-":
            check_writable(path_of(name))
            names.append(name)
    _check_distinct(names, list(given(args, *SOURCES).values()))


def _like_discretized(original: Any, dt: float) -> Any:
    """A model without states that has the ports of `original` and this sample time."""
    import numpy as np

    from loworder.systems.algebra import static

    if original is None:
        return None
    return replace(static(np.zeros((original.outputs, original.inputs)), dt), kind=original.kind)


def _check_distinct(names: list[str], sources: list[str]) -> None:
    places = [os.path.realpath(path_of(name)) for name in names]
    read = {os.path.realpath(path_of(name)) for name in sources}
    for name, place in zip(names, places, strict=True):
        if place in read:
            raise InputError(f"{name} is an input, and would be overwritten. Give the output another name.")
        if places.count(place) > 1:
            raise InputError(f"{name} is named for two outputs. Give each its own name.")
