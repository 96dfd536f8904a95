"""Models from and to files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from loworder.api.inputs import as_model
from loworder.errors import InputError
from loworder.io import examples
from loworder.io.atomic import check_writable
from loworder.io.formats import Format, find_format
from loworder.io.limits import FORMAT_VERSION, VERSION_KEY
from loworder.io.places import about
from loworder.io.time_domain import settle_time_domain
from loworder.io.variables import from_variables, to_variables
from loworder.problem.result import Result
from loworder.systems.channels import select


def load(
    path: str | os.PathLike[str],
    *,
    dt: float | None = None,
    inputs: Any = None,
    outputs: Any = None,
    columns: Any = None,
    unit: str | None = None,
    kind: str | None = None,
    z0: Any = None,
    variable: str | None = None,
    format: str | None = None,
) -> Any:
    """The model or the frequency data in a file, or a built-in example. Its `notes` say how it was read.

    Args:
        path: A MAT, NumPy, Matrix Market, Touchstone, table, UFF or TOML file;
            or "example:NAME" or "example:NAME:SIZE".
        dt: The sample time, in place of the file's; 0 for continuous time.
        inputs: The inputs to keep: numbers from 1, names, or a text such as "1,3-5".
        outputs: The outputs to keep, likewise.
        columns: For a table, what each column holds, such as "f,db,deg" or "f,re,im,skip".
        unit: For a table or UFF file, the unit of frequency: "Hz", "kHz", "MHz", "GHz", "THz" or "rad/s".
        kind: "S", "Y" or "Z", for a network whose file does not say which parameters it holds.
        z0: The ports' reference resistances in ohms, where the file does not give them.
        variable: For a MAT file with several models, the struct to read.
        format: The format's name, where neither the ending nor the content shows it.

    Raises:
        InputError: The file is missing, damaged or ambiguous, or an option does not apply to its format.
    """
    given = {"columns": columns, "unit": unit, "variable": variable}
    options = {name: value for name, value in given.items() if value is not None}
    if isinstance(path, str | os.PathLike) and str(path).startswith(examples.PREFIX):
        _refuse_options([*options, *["format"] * (format is not None)], "a built-in example")
        model = select(settle_time_domain(examples.example(str(path)), 0.0, dt), inputs, outputs)
    else:
        with _reading(file := _existing(_as_path(path))):
            row = find_format(file, format, "reader")
            _refuse_options([name for name in options if name not in row.options], f"this format ({row.summary})")
            if row.container:
                model = from_variables(row.module("reader").read_variables(file), dt, variable, inputs, outputs)
            else:
                model = row.module("reader").read(file, **options)
                model = select(model if dt is None else settle_time_domain(model, model.dt, dt), inputs, outputs)
    return _as_network(model, kind, z0)


def save(model: Any, path: str | os.PathLike[str], *, format: str | None = None, omega: Any = None) -> None:
    """Write a model, or a result's model. A file that is there stays whole until the new one is complete.

    Args:
        model: A model, frequency data or a `Result`.
        path: Its ending picks the format: .mat, .npz, .mtx; .cir or .sp (SPICE); .c (a step function);
            .sNp or .ts (Touchstone); .csv, .tsv or .txt (the frequency response).
        format: The format's name, in place of the ending's: "mat73" gives a MAT file of version 7.3.
        omega: For Touchstone and tables, the frequencies in rad/s. The default covers the model's poles.

    Raises:
        InputError: The path cannot be written, or the format cannot hold this model.
    """
    file, model = _as_path(path), as_model(model)
    row = check_output(file, model, format=format)
    _refuse_options(["omega"] * (omega is not None and not row.sampled), f"this format ({row.summary})")
    with np.errstate(all="ignore"):
        if row.container:
            row.module("writer").write_variables(to_variables(model), file)
        else:
            row.module("writer").write(model, file, *[omega] * row.sampled)


def check_output(path: str | os.PathLike[str], model: Any = None, *, format: str | None = None) -> Format:
    """The format in which `save` would write; or the refusal that it would give for `model` or any reduction of it."""
    check_writable(file := _as_path(path))
    with about(file):
        row = find_format(file, format, "writer")
        if model is not None and hasattr(writer := row.module("writer"), "check"):
            writer.check(model, file)
    return row


def check_basis_output(path: str | os.PathLike[str]) -> Format:
    """The format in which `save_basis` would write."""
    if not (row := check_output(path)).container:
        raise InputError(f"{path}: A basis needs a name that ends in .mat, .npz or .mtx.")
    return row


def save_basis(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a projection's bases as the variables V and W."""
    row = check_basis_output(path)
    if result.basis is None:
        raise InputError(f"The method {result.method!r} gave no projection basis. Use one that projects, such as 'bt'.")
    V, W = result.basis
    row.module("writer").write_variables({"V": V, "W": W, VERSION_KEY: float(FORMAT_VERSION)}, _as_path(path))


def _as_network(model: Any, kind: str | None, z0: Any) -> Any:
    """The model with the description that its file lacks. The numbers are not converted, so it must not contradict."""
    if kind is None and z0 is None:
        return model
    marked = replace(model, kind=kind or model.kind, z0=model.z0 if z0 is None else z0)
    if model.kind not in (None, marked.kind):
        raise InputError(f"The file holds {model.kind} parameters, and `kind` does not convert them. Leave it out.")
    if model.z0 is not None and (model.z0 != marked.z0).any():
        raise InputError(f"The file gives z0 = {model.z0.tolist()}, and `z0` does not renormalise. Leave it out.")
    if marked.kind is None:
        raise InputError('z0 is for a network. Give its `kind` too: "S", "Y" or "Z".')
    return marked


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise InputError(f"A file name is needed, not {path!r:.60}. The calls are load(path) and save(model, path).")
    return Path(os.path.expanduser(path))


def _existing(path: Path) -> Path:
    """The name under which a Matrix Market set was saved stands for the one file that every set has."""
    if path.suffix.lower() != ".mtx" or os.path.exists(path):
        return path
    from loworder.io.matrix_market import member_path

    return member if os.path.exists(member := member_path(path, "B")) else path


def _refuse_options(names: list[str], subject: str) -> None:
    if names:
        raise InputError(f"`{names[0]}` does not apply to {subject}. Leave it out.")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    with about(path), np.errstate(all="ignore"):
        if not path.exists():
            near = get_close_matches(path.name, os.listdir(path.parent), 1, 0.75) if path.parent.is_dir() else []
            hint = f" Did you mean {path.with_name(near[0])}?" if near else " Check the name and the folder."
            if str(path) in examples.EXAMPLES:
                hint = f" The built-in model is {examples.PREFIX}{path}."
            raise InputError(f"The file does not exist.{hint}")
        if not path.is_file():
            raise InputError(f"This is {'a folder' if path.is_dir() else 'not a regular file'}. Give a file.")
        if not path.stat().st_size:
            raise InputError("The file is empty. Copy or export it again.")
        yield
