"""Sets of Matrix Market files, one matrix to a file (Boisvert, Pozo and Remington, NISTIR 5935, 1996).

SciPy writes them for us. Its reader takes 1,5 for 1 and trusts the size line, so they are read here with NumPy.
"""

import hashlib
import json
import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from loworder.arrays import Array, Matrix
from loworder.errors import InputError
from loworder.io.atomic import replacing
from loworder.io.limits import VERSION_KEY, check_entries, check_sparse_shape, check_stamp
from loworder.io.sampling import check_has_response
from loworder.io.stored import Variables
from loworder.io.text import at_line, numbers, read_lines
from loworder.systems.base import Model

MEMBERS = ("A", "B", "C", "D", "E", "M", "K", "Cv", "Cp", "V", "W")
BANNER = re.compile(
    r"%%matrixmarket matrix (coordinate|array) (real|double|integer|complex|pattern) "
    r"(general|symmetric|skew-symmetric|hermitian)"
)
OURS = "%loworder "  # then JSON: the members of the set, a digest of them all, and the fields that are no matrices


def read_variables(path: Path) -> Variables:
    """The matrices of the set to which this file belongs."""
    lines = read_lines(path)
    check_stamp(lines)
    ours, files = _our_comment(lines), _siblings(path)
    if ours and (lost := [name for name in ours["members"] if name not in files]):
        raise InputError(f"The set's file for {lost[0]} is missing. Copy all of its files.")
    variables = dict(ours["fields"]) if ours else {}
    for name in ours["members"] if ours else files:
        try:
            own = lines if files[name] == path else read_lines(files[name])
            if ours and (other := _our_comment(own)) and other != ours:
                raise InputError("it is from another set, as after a save that was cut short. Save the set again.")
            variables[name] = _matrix(own)
        except InputError as cause:
            raise InputError(f"In {files[name].name}: {cause}" if files[name] != path else str(cause)) from None
    return variables


def read_matrix(path: Path) -> Matrix:
    """The one matrix in this file."""
    lines = read_lines(path)
    check_stamp(lines)
    return _matrix(lines)


def _siblings(path: Path) -> dict[str, Path]:
    """The files whose names differ from this one's only in the matrix's letter: xA.mtx, x.A.mtx, A_x.mtx, x.A."""
    stem = path.name[:-4] if path.suffix.lower() == ".mtx" else path.name
    present = {other.name for other in path.parent.iterdir()}
    spans = [
        (at, at + len(name))
        for at in range(len(stem))
        for name in MEMBERS
        if stem[at:].lower().startswith(name.lower())
    ]
    for start, end in reversed(spans):
        names = {name: name.lower() if stem[start].islower() else name for name in MEMBERS}
        files = {name: path.name[:start] + letter + path.name[end:] for name, letter in names.items()}
        found = {name: path.with_name(file) for name, file in files.items() if file in present}
        if "B" in found and found.keys() & {"A", "M"}:
            return found
    raise InputError(
        "A model needs a set of files in one folder whose names differ only in the matrix's letter, "
        "such as plant.A.mtx, plant.B.mtx and plant.C.mtx. No such set with A (or M) and B was found."
    )


def _our_comment(lines: list[str]) -> dict[str, Any] | None:
    for number, line in enumerate(lines[:8], 1):
        if line.startswith(OURS):
            try:
                found = json.loads(line.removeprefix(OURS))
                return {"members": [*map(str, found["members"])], "set": found["set"], "fields": dict(found["fields"])}
            except (ValueError, TypeError, KeyError, RecursionError):
                raise at_line(number, "loworder's description of the set is damaged. Save the set again.") from None
    return None


def _matrix(lines: list[str]) -> Matrix:
    filled = (k for k, line in enumerate(lines) if line.strip())
    first = next(filled, 0)
    if not (banner := BANNER.fullmatch(" ".join(lines[first].lower().split()))):
        raise at_line(first + 1, "a banner such as `%%MatrixMarket matrix coordinate real general` must come first.")
    layout, field, symmetry = banner.groups()
    at = next((k for k in filled if not lines[k].lstrip().startswith("%")), len(lines) - 1)
    words, is_sparse = lines[at].split(), layout == "coordinate"
    if len(words) != 2 + is_sparse or not all(re.fullmatch(r"\d{1,18}", word) for word in words):
        raise at_line(
            at + 1, f"the numbers of rows{', columns and entries' if is_sparse else ' and columns'} must follow."
        )
    shape, sign = (
        check_sparse_shape("The matrix", map(int, words[:2])),
        {"general": 0, "skew-symmetric": -1}.get(symmetry, 1),
    )
    if (sign and shape[0] != shape[1]) or (field == "pattern" and not is_sparse):
        raise at_line(at + 1, f"a {shape[0]} x {shape[1]} matrix cannot be `{layout} {field} {symmetry}`.")
    count = int(words[2]) if is_sparse else check_entries("The matrix", shape)
    count = (count + sign * shape[0]) // 2 if sign and not is_sparse else count
    table = _entries(lines, at + 1, count, 2 * is_sparse + {"pattern": 0, "complex": 2}.get(field, 1))
    values = np.ones(count) if field == "pattern" else table[:, -1]
    values = table[:, -2] + 1j * values if field == "complex" else values
    if not is_sparse and not sign:
        return values.reshape(shape, order="F")
    rows, columns = _indices(table, shape, lines, at + 1) if is_sparse else np.triu_indices(shape[0], sign < 0)[::-1]
    matrix = sp.coo_array((values, (rows, columns)), shape=shape)
    if sign:
        if (rows > columns).any() and (rows < columns).any():
            raise at_line(first + 1, f"a {symmetry} matrix stores one triangle, but both follow. Write `general`.")
        mirrored = (sp.tril(matrix, -1) + sp.triu(matrix, 1)).T
        matrix = matrix + sign * (mirrored.conj() if symmetry == "hermitian" else mirrored)
    return matrix if is_sparse else matrix.toarray()


def _numbered(lines: list[str], start: int) -> list[tuple[int, list[str]]]:
    return [(k + 1, words) for k in range(start, len(lines)) if (words := lines[k].partition("%")[0].split())]


def _entries(lines: list[str], start: int, count: int, width: int) -> Array:
    """The fast reader first; if it fails, line by line for the one at fault."""
    try:
        table = np.loadtxt([" ".join("0" * width), *lines[start:]], comments="%", ndmin=2)[1:]
        if len(table) == count and np.isfinite(table).all():
            return table
    except ValueError:
        pass
    rows = []
    for line, words in _numbered(lines, start):
        rows.append(numbers(words, line))
        if len(words) != width:
            raise at_line(line, f"an entry has {width} number(s), not {len(words)}. Export the file again.")
    if len(rows) != count:
        raise at_line(start, f"{count:,} entries are announced, but {len(rows):,} follow. Export the file again.")
    return np.reshape(rows, (count, width))


def _indices(table: Array, shape: tuple[int, int], lines: list[str], start: int) -> tuple[Array, Array]:
    places = table[:, :2]
    if (wrong := ((places < 1) | (places > shape) | (places % 1 != 0)).any(axis=1)).any():
        line, words = _numbered(lines, start)[int(np.argmax(wrong))]
        raise at_line(line, f"({words[0]}, {words[1]}) is outside the {shape[0]} x {shape[1]} matrix. Count from 1.")
    return places[:, 0].astype(np.int64) - 1, places[:, 1].astype(np.int64) - 1


def member_path(path: Path, name: str) -> Path:
    """The file of one matrix: x.mtx gives x.A.mtx; a name that already has a letter, as x_A.mtx, keeps its pattern."""
    stem = path.stem[:-1] if re.search(r"(^|[\W_a-z\d])[AM]$", path.stem) else path.stem + "."
    return path.with_name(stem + name + path.suffix)


def check(model: Model, path: Path) -> None:
    """A set holds the matrices of one model."""
    check_has_response(model)


def write_variables(variables: Variables, path: Path) -> None:
    """Write every file in full before the first is put in place. Each one describes the whole set in a comment."""
    matrices = {name: value for name, value in variables.items() if name in MEMBERS}
    fields = {name: np.asarray(value).tolist() for name, value in variables.items() if name not in MEMBERS}
    if "omega" in fields or any(np.ndim(value) > 1 for value in fields.values()) or not matrices:
        raise InputError(f"{path}: Matrix Market files hold the matrices of one model. Write a .mat or .npz file.")
    if "A" in matrices and "E" not in matrices and member_path(path, "E").exists():  # other programs would read it
        matrices["E"] = sp.eye_array(matrices["A"].shape[0], format="csc")
    digest = hashlib.sha256()
    for matrix in matrices.values():
        digest.update(np.ascontiguousarray(matrix.data if sp.issparse(matrix) else matrix).tobytes())
    fields = {VERSION_KEY: fields.pop(VERSION_KEY)} | fields
    about = json.dumps({"members": list(matrices), "set": digest.hexdigest()[:16], "fields": fields})
    with ExitStack() as stack:
        for name, matrix in matrices.items():
            stream = stack.enter_context(replacing(member_path(path, name)))
            stored = matrix if all(matrix.shape) else sp.coo_array(matrix.shape)
            scipy.io.mmwrite(stream, stored, comment=OURS[1:] + about, symmetry="general")
            stream.flush()
