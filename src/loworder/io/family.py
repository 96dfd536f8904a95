"""A family described by a TOML file: its parameters, and either the terms of its matrices or its members' files.

The file is data. A coefficient is a number times powers of the parameters, and nothing is evaluated as code.
"""

import tomllib
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from loworder.arrays import Matrix
from loworder.errors import InputError, unknown_choice
from loworder.io.formats import find_format
from loworder.io.places import about
from loworder.io.stored import Variables, listing
from loworder.io.variables import from_variables
from loworder.systems.affine import Monomials
from loworder.systems.base import Model
from loworder.systems.checks import numeric, square_matrix
from loworder.systems.parametric import ParametricModel

MATRICES = ("A", "B", "C", "D", "E")
DESCRIPTION = {"dt": float, "input_names": list, "output_names": list, "kind": str, "z0": object}
PARAMETER = {"name": str, "range": list, "scale": str}
TERM = {"file": str, "variable": str, "value": object, "factor": float, "times": object}
MEMBER = {"file": str, "at": dict, "variable": str, "columns": str, "unit": str}
WORDS = {str: "a text in quotes", float: "a number", list: "a list", dict: "a table such as { width = 1.5 }"}

Table = dict[str, Any]


def read(path: Path) -> ParametricModel:
    """The family in a TOML file. Other files are named relative to its folder."""
    try:
        document = tomllib.loads(path.read_text("utf-8-sig"))
    except (ValueError, RecursionError) as cause:
        raise InputError(f"It is not valid TOML: {cause}.") from None
    _check(document, DESCRIPTION | dict.fromkeys((*MATRICES, "parameter", "member"), object))
    parameters = _tables(document, "parameter", PARAMETER, "name")
    if not parameters:
        raise InputError('It names no parameter. Add [[parameter]] with name = "..." and range = [low, high].')
    described = {key: document[key] for key in DESCRIPTION if key in document}
    described |= {"names": [p["name"] for p in parameters], "scales": [p.get("scale", "linear") for p in parameters]}
    if ("member" in document) == any(name in document for name in MATRICES):
        raise InputError("Give either the matrices as [[A]], [[B]] and [[C]], or the models as [[member]]; not both.")
    return (_finite_set if "member" in document else _affine)(document, parameters, described, path.parent)


def _check(table: Table, allowed: Mapping[str, type]) -> None:
    for key, value in table.items():
        if key not in allowed:
            raise unknown_choice("key", key, allowed)
        if allowed[key] is not object and (
            isinstance(value, bool) or not isinstance(value, int | float if allowed[key] is float else allowed[key])
        ):
            raise InputError(f"{key} must be {WORDS[allowed[key]]}, not {value!r:.60}.")


def _tables(document: Table, key: str, allowed: Mapping[str, type], *needed: str) -> list[Table]:
    """The checked tables under a key; one may stand alone."""
    tables = document.get(key, [])
    tables = [tables] if isinstance(tables, dict) else tables
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{key} must be written as [[{key}]], followed by its keys: {', '.join(allowed)}.")
    for number, table in enumerate(tables, 1):
        with about(f"In [[{key}]] number {number}"):
            _check(table, allowed)
            if missing := [name for name in needed if name not in table]:
                raise InputError(f"`{missing[0]}` is missing. Add it.")
    return tables


def _file(folder: Path, name: str) -> Path:
    if "\0" in name or not (folder / name).is_file():
        raise InputError(f"There is no file {name!r}. Names are relative to the folder of the TOML file.")
    return folder / name


def _finite_set(document: Table, parameters: list[Table], described: Table, folder: Path) -> ParametricModel:
    if any("range" in parameter for parameter in parameters):
        raise InputError("The range of a set of members is that of their values. Leave `range` out.")
    names, models, values = described["names"], [], []
    for entry in _tables(document, "member", MEMBER, "file", "at"):
        with about(f"In {entry['file']}"):
            if set(entry["at"]) != set(names):
                raise InputError(f"`at` must give a value for each of: {', '.join(names)}.")
            _check(entry["at"], dict.fromkeys(names, float))
            values.append([entry["at"][name] for name in names])
            options = {key: value for key, value in entry.items() if key not in ("file", "at")}
            models.append(_member(_file(folder, entry["file"]), options, described.get("dt")))
    return ParametricModel.from_members(models, values, **described)


def _member(path: Path, options: Table, dt: float | None) -> Model:
    row = find_format(path, None, "reader")
    if row.reader == "family":
        raise InputError("A member must be a single model, not another family.")
    if foreign := [name for name in options if name not in row.options]:
        raise InputError(f"`{foreign[0]}` does not apply to this format ({row.summary}). Leave it out.")
    if row.container:
        return from_variables(row.module("reader").read_variables(path), dt, **options)
    model: Model = row.module("reader").read(path, **options)
    return model


def _affine(document: Table, parameters: list[Table], described: Table, folder: Path) -> ParametricModel:
    for parameter in parameters:
        if numeric(f"The range of {parameter['name']}", parameter.get("range", [])).shape != (2,):
            raise InputError(f"The parameter {parameter['name']} needs range = [low, high].")
    if missing := [name for name in "ABC" if not document.get(name)]:
        raise InputError(f"It has no [[{missing[0]}]]. A model needs terms for A, B and C.")
    variables, constant = cache(lambda name: _variables(_file(folder, name))), (0.0,) * len(parameters)
    sums: dict[str, dict[tuple[float, ...], Matrix]] = {}
    for name in MATRICES:
        for number, term in enumerate(_tables(document, name, TERM), 1):
            with about(f"In [[{name}]] number {number}"):
                matrix, powers = _matrix(name, term, variables), _powers(term.get("times", []), described["names"])
                parts = sums.setdefault(name, {})
                if parts and (first := next(iter(parts.values())).shape) != matrix.shape:
                    raise InputError(f"Its shape is {matrix.shape}, but that of the first term is {first}.")
                parts[powers] = parts[powers] + matrix if powers in parts else matrix
    varying = list(dict.fromkeys(powers for parts in sums.values() for powers in parts if powers != constant))
    matrices = {name: [parts.get(powers) for powers in (constant, *varying)] for name, parts in sums.items()}
    coefficients, bounds = Monomials(np.reshape(varying, (-1, len(parameters)))), [p["range"] for p in parameters]
    return ParametricModel.affine(**matrices, bounds=bounds, coefficients=coefficients, **described)


def _variables(path: Path) -> Variables:
    row = find_format(path, None, "reader")
    if not row.container:
        raise InputError(f"{path.name} holds no matrices. Give a .mat, .npz or .mtx file.")
    with about(f"In {path.name}"):
        if row.name == "mtx":  # one file, one matrix: its neighbours need not belong to it
            return {"": row.module("reader").read_matrix(path)}
        variables: Variables = row.module("reader").read_variables(path)
        return variables


def _matrix(name: str, term: Table, variables: Callable[[str], Variables]) -> Matrix:
    if ("file" in term) == ("value" in term) or ("value" in term and "variable" in term):
        raise InputError("Give either `file` (with `variable`, if that is not the matrix's own name) or `value`.")
    value = term.get("value")
    if "file" in term:
        found = variables(term["file"])
        if (wanted := term.get("variable", "" if "" in found else name)) not in found:
            raise InputError(f"{term['file']} has no variable {wanted!r}. It holds: {listing(found)}.")
        value = found[wanted]
    matrix = square_matrix(name, value) if name in "AE" else numeric(name, value)
    if not sp.issparse(matrix) and matrix.ndim < 2:
        matrix = matrix.reshape((-1, 1) if name == "B" else (1, -1))
    return float(term.get("factor", 1)) * matrix


def _powers(times: Any, names: list[str]) -> tuple[float, ...]:
    """The power of each parameter, from a name, a list of names, or a table of powers."""
    times = [times] if isinstance(times, str) else times
    if isinstance(times, list) and all(isinstance(name, str) for name in times):
        times = {name: times.count(name) for name in times}
    if not isinstance(times, dict):
        raise InputError("`times` must be a name, a list of names, or powers such as { width = -1, depth = 2 }.")
    if unknown := [name for name in times if name not in names]:
        raise InputError(f"{unknown_choice('parameter', unknown[0], names)} Formulas are not evaluated.")
    _check(times, dict.fromkeys(names, float))
    return tuple(float(times.get(name, 0)) for name in names)
