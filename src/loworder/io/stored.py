"""The named values that a container file holds: arrays, sparse matrices, texts, lists, structs and objects."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from loworder.arrays import Array, Matrix
from loworder.errors import InputError
from loworder.io.limits import check_sparse_shape

Variables: TypeAlias = dict[str, Any]  # a struct is a nested dict


@dataclass(frozen=True)
class Opaque:
    """A value that cannot be read, or not safely, such as MATLAB's `ss` object."""

    class_name: str


PICKLED = Opaque("pickled")


def compressed(name: str, shape: Any, data: Array, indices: Array, starts: Array) -> Matrix:
    """A CSC matrix from a file's arrays. Compiled sparse code trusts the indices, so they are checked here."""
    rows, columns = check_sparse_shape(name, shape)
    if starts.dtype.kind in "iu" and indices.dtype.kind in "iu" and starts.shape == (columns + 1,):
        starts, count = starts.astype(np.int64), int(starts[-1])
        indices, data = indices[:count].astype(np.int64), data[:count]
        in_range = not indices.size or 0 <= indices.min() <= indices.max() < rows
        if (
            starts[0] == 0
            and (starts[1:] >= starts[:-1]).all()
            and indices.shape == data.shape == (count,)
            and in_range
        ):
            return sp.csc_array((data.astype(np.result_type(data, float)), indices, starts), shape=(rows, columns))
    raise InputError(f"The sparse matrix {name} has impossible indices. The file is damaged: export it again.")


def listing(variables: Variables, most: int = 20) -> str:
    """The names and sizes, for a message."""
    parts = [f"{name[:40]} ({_described(value)})" for name, value in list(variables.items())[:most]]
    return ", ".join(parts + ["..."] * (len(variables) > most)) or "nothing"


def _described(value: Any) -> str:
    if isinstance(value, Opaque):
        return f"{value.class_name} object"
    if hasattr(value, "shape"):
        return "x".join(map(str, value.shape)) or "number"
    return "struct" if isinstance(value, dict) else "list" if isinstance(value, list) else "text"
