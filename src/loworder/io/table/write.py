"""A frequency response as a plain table: one header row, then a row for each frequency."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from loworder.io.atomic import write_text
from loworder.io.sampling import check_has_response, sampled
from loworder.io.text import printable
from loworder.systems.base import Model


def check(model: Model, path: Path) -> None:
    """Any model with one frequency response will do."""
    check_has_response(model)


def write(model: Model, path: Path, omega: Any = None) -> None:
    """Real and imaginary parts of each entry, row by row; commas in a .csv file, else tabs."""
    data = sampled(model, omega)
    in_hertz = model.frequency_unit == "Hz"
    labels = [_label(model, i, j) for i in range(model.outputs) for j in range(model.inputs)]
    header = [f"Frequency ({'Hz' if in_hertz else 'rad/s'})"]
    header += [f"{part} {label}" for label in labels for part in ("Re", "Im")]
    frequency = data.omega / (2 * np.pi) if in_hertz else data.omega
    table = np.column_stack([frequency, data.response.reshape(len(frequency), -1).view(float)])
    separator = "," if path.suffix.lower() == ".csv" else "\t"
    rows = [separator.join(header), *(separator.join(map(repr, row)) for row in table.tolist())]
    write_text(path, "\n".join(rows) + "\n")


def _label(model: Model, i: int, j: int) -> str:
    label = f"{model.kind or 'G'}{i + 1}{'_' * (max(model.outputs, model.inputs) > 9)}{j + 1}"
    if i == j and model.kind and model.z0 is not None:
        label += f" ref {float(model.z0[i])!r} ohm"
    if model.output_names or model.input_names:
        output, source = (
            _safe(names[k]) if names else "" for names, k in ((model.output_names, i), (model.input_names, j))
        )
        label += f" {{{output} <- {source}}}"
    return label


def _safe(name: str) -> str:
    """A name stands inside a title and holds no separator or quote, so no cell can begin with it as a formula."""
    return re.sub(r"""[,;|"'{}<]|(?<!\S)[=+@-]""", "_", printable(name))[:60]
