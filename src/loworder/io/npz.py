"""NumPy archives. Nothing is ever unpickled; a sparse A is stored as A_data, A_indices, A_indptr and A_shape (CSC)."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from loworder.errors import InputError
from loworder.io.atomic import replacing
from loworder.io.limits import check_entries
from loworder.io.stored import PICKLED, Variables, compressed

SPARSE_PARTS = ("data", "indices", "indptr", "shape")


def read_variables(path: Path) -> Variables:
    """The arrays of an archive."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            variables = {member.filename[:-4]: _array(archive, member) for member in members}
    except (InputError, MemoryError, PermissionError):
        raise
    except Exception as cause:  # zipfile, its codecs and NumPy's header parser each raise their own types
        raise InputError(
            f"This is no NumPy archive, or it is cut off or damaged ({cause!s:.100}). Save it again."
        ) from None
    for name in [key.removesuffix("_indptr") for key in variables if key.endswith("_indptr")]:
        if all(isinstance(variables.get(f"{name}_{part}"), np.ndarray) for part in SPARSE_PARTS):
            data, indices, starts, shape = (variables.pop(f"{name}_{part}").ravel() for part in SPARSE_PARTS)
            if shape.size != 2 or shape.dtype.kind not in "iu":
                raise InputError(f"{name}_shape must hold two whole numbers. Save the file again.")
            variables[name] = compressed(name, shape, data, indices, starts)
    return variables


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Any:
    name, npy = member.filename[:-4], np.lib.format
    with archive.open(member) as stream:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if dtype.kind not in "biufcUS" or not dtype.itemsize:
            return PICKLED
        if check_entries(name, shape) * dtype.itemsize != member.file_size - stream.tell():
            raise InputError(f"{name} claims the shape {shape}, which its bytes do not fill. Save the file again.")
        stream.seek(0)
        array = npy.read_array(stream, allow_pickle=False)
    if dtype.kind == "U":
        array.astype(dtype.newbyteorder("<")).tobytes().decode("utf-32-le")  # NumPy would pass on any code point
    return array.astype(str).tolist() if dtype.kind in "US" else array


def write_variables(variables: Variables, path: Path) -> None:
    """Write an archive that `numpy.load` opens without pickle."""
    arrays: Variables = {}
    for name, value in variables.items():
        if sp.issparse(value):
            arrays |= {f"{name}_{part}": np.asarray(getattr(value.tocsc(), part)) for part in SPARSE_PARTS}
        else:
            arrays[name] = np.asarray(value)
    with replacing(path) as stream:
        np.savez_compressed(stream, **arrays)  # type: ignore[arg-type]
