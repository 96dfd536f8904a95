"""A network's response as a Touchstone file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.io.atomic import write_text
from loworder.io.limits import STAMP
from loworder.io.sampling import check_has_response, sampled
from loworder.io.text import comment
from loworder.io.touchstone.read import ports_in_name
from loworder.systems.base import Model


def check(model: Model, path: Path) -> None:
    """The model must be a network, with as many ports as the name says."""
    check_has_response(model)
    if model.kind is None:
        raise InputError(
            "Touchstone holds S, Y or Z parameters, and this model is not marked as any of them. "
            "Say which with --kind (kind=) when you load it, or write a .csv file."
        )
    if ports_in_name(path) not in (None, model.inputs):
        raise InputError(f"The model has {model.inputs} ports. End the name in .s{model.inputs}p or .ts.")


def write(model: Model, path: Path, omega: Any = None) -> None:
    """Version 1 for a name in .sNp; version 2 for any other, and where the ports' references differ."""
    data, ports = sampled(model, omega), model.inputs
    z0 = model.z0 if model.z0 is not None else np.full(ports, 50.0 if model.kind == "S" else 1.0)
    lines = [f"! {model.kind} parameters, written by loworder ({STAMP})"]
    lines += [f"! Port[{k}] = {comment(name)}" for k, name in enumerate(model.input_names or (), 1)]
    options = f"# Hz {model.kind} RI R {float(z0[0])!r}"
    if ports_in_name(path) and (z0 == z0[0]).all():
        values = data.response * z0[0] ** {"S": 0, "Y": 1, "Z": -1}[str(model.kind)]
        lines += [options, *_records(data.omega, values)]
    else:
        lines += ["[Version] 2.0", options, f"[Number of Ports] {ports}"]
        lines += ["[Two-Port Data Order] 21_12"] * (ports == 2)
        lines += [f"[Number of Frequencies] {len(data.omega)}", f"[Reference] {' '.join(map(repr, z0.tolist()))}"]
        lines += ["[Network Data]", *_records(data.omega, data.response), "[End]"]
    write_text(path, "\n".join(lines) + "\n")


def _records(omega: Array, values: Array) -> Iterator[str]:
    """A two-port by columns on one line; others by rows, each on new lines of at most four entries."""
    if values.shape[1] == 2:
        values = values.transpose(0, 2, 1).reshape(-1, 1, 4)
    for hertz, matrix in zip((omega / (2 * np.pi)).tolist(), values.tolist(), strict=True):
        pieces = [row[at : at + 4] for row in matrix for at in range(0, len(row), 4)]
        yield f"{hertz:.15g} " + "\n  ".join(" ".join(f"{z.real!r} {z.imag!r}" for z in piece) for piece in pieces)
