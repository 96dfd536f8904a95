"""MAT files of version 7.3: HDF5 behind MATLAB's header, with every array transposed."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.sparse as sp

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.io.atomic import replacing
from loworder.io.limits import DEEPEST_STRUCT, check_entries
from loworder.io.stored import Opaque, Variables, compressed

HEADER = b"MATLAB 7.3 MAT-file, written by loworder. HDF5 schema 1.00 .".ljust(116) + bytes(8) + b"\x00\x02IM"
MOST_OBJECTS = 100_000  # links may form cycles
BEST_COMPRESSION = 1100  # deflate cannot pass 1032 to 1


def read_variables(path: Path) -> Variables:
    """The variables of a file. Links to other files are never followed."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            return _Reader(file).members(file, 0)
    except (InputError, MemoryError):
        raise
    except Exception as cause:  # h5py maps the library's faults to many types
        raise InputError(f"This MAT file is cut off or damaged ({cause!s:.100}). Copy or save it again.") from None


class _Reader:
    def __init__(self, file: h5py.File) -> None:
        self.file, self.left = file, MOST_OBJECTS

    def members(self, group: h5py.Group, depth: int) -> Variables:
        """The members of the file or of a struct."""
        names = [name for name in group if isinstance(name, str) and not name.startswith("#")]
        return {name: self.value(_child(group, name), name, depth) for name in names}

    def value(self, node: Any, name: str, depth: int) -> Any:
        """A dataset or a group, as the value of a variable."""
        self.left -= 1
        if self.left < 0:
            raise InputError(f"It holds more than {MOST_OBJECTS:,} values. Save the model alone.")
        kind = _attribute(node, "MATLAB_class", b"double").decode("ascii", "replace")
        if "MATLAB_object_decode" in node.attrs or depth > DEEPEST_STRUCT:
            return Opaque(kind)
        if "MATLAB_sparse" in node.attrs:
            data, indices, starts = (
                _array(_child(node, part), name).ravel() if part in node else np.zeros(0, int)
                for part in ("data", "ir", "jc")
            )
            return compressed(name, (_attribute(node, "MATLAB_sparse", -1), len(starts) - 1), data, indices, starts)
        if isinstance(node, h5py.Group):
            return self.members(node, depth + 1)
        array = _array(node, name)
        if _attribute(node, "MATLAB_empty", 0):  # the data are then the dimensions
            shape = array.ravel().tolist()
            return "" if kind == "char" else np.zeros((0, 0) if check_entries(name, shape) else shape)
        if array.dtype == object:
            return [self.value(self.file[reference], name, depth + 1) for reference in array.ravel("F")]
        if kind == "char":
            rows = [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in np.atleast_2d(array)]
            return rows[0] if len(rows) == 1 else [row.rstrip() for row in rows]
        return array


def _child(group: h5py.Group, name: str) -> Any:
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise InputError(f"{name} is a link to other data, which is not followed. Save the file again from MATLAB.")
    return group[name]


def _attribute(node: Any, name: str, default: Any) -> Any:
    """A number or a short text. HDF5 can loop for ever on a damaged value of variable length, so none is read."""
    if name not in node.attrs or node.attrs.get_id(name).dtype.kind not in "iuS":
        return default
    return np.asarray(node.attrs[name]).item()


def _array(dataset: h5py.Dataset, name: str) -> Array:
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{name} is stored in another file, which is not opened. Save the file again from MATLAB.")
    dtype = dataset.dtype
    parts = [dtype[part] for part in ("real", "imag")] if dtype.names == ("real", "imag") else [dtype]
    if any(part.kind not in "biufc" for part in parts) and h5py.check_ref_dtype(dtype) is not h5py.Reference:
        return np.zeros((0, 0))
    claimed = max(check_entries(name, shape) for shape in (dataset.shape, dataset.chunks or ())) * dtype.itemsize
    if claimed > BEST_COMPRESSION * dataset.file.id.get_filesize():
        raise InputError(f"{name} claims {claimed:,} bytes, more than the file can hold. Save it again.")
    array = np.asarray(dataset[()]).T
    return array["real"] + 1j * array["imag"] if dtype.names else array


def write_variables(variables: Variables, path: Path) -> None:
    """Write arrays, sparse matrices, texts and lists of texts, which become cells."""
    with replacing(path) as stream:
        with h5py.File(stream, "w", userblock_size=512) as file:
            for name, value in variables.items():
                _put(file, name, value)
        stream.seek(0)
        stream.write(HEADER)


def _put(group: h5py.Group, name: str, value: Any) -> Any:
    if sp.issparse(value):
        matrix, node, kind = sp.csc_array(value), group.create_group(name), "double"
        node.attrs["MATLAB_sparse"] = np.uint64(matrix.shape[0])
        node["jc"] = matrix.indptr.astype(np.uint64)
        if matrix.nnz:
            node["data"], node["ir"] = matrix.data, matrix.indices.astype(np.uint64)
    elif isinstance(value, list):
        store = group.file.require_group("#refs#")
        references = [[_put(store, f"{name}{k}", member).ref for k, member in enumerate(value)]]
        node, kind = group.create_dataset(name, data=references, dtype=h5py.ref_dtype), "cell"
    elif isinstance(value, str):
        node, kind = _put_array(group, name, np.frombuffer(value.encode("utf-16-le"), "<u2")[None]), "char"
        node.attrs["MATLAB_int_decode"] = np.int32(2)
    else:
        array = np.asarray(value, complex if np.iscomplexobj(value) else float)
        node, kind = _put_array(group, name, array.reshape(-1, 1) if array.ndim < 2 else array), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def _put_array(group: h5py.Group, name: str, array: Array) -> h5py.Dataset:
    if not array.size:
        node = group.create_dataset(name, data=np.array(array.shape, np.uint64))
        node.attrs["MATLAB_empty"] = np.uint8(1)
        return node
    data = np.ascontiguousarray(array.T)
    return group.create_dataset(
        name, data=data.view([("real", float), ("imag", float)]) if data.dtype.kind == "c" else data
    )
