"""MAT files of every version, told apart by their content."""

import io
from pathlib import Path

import scipy.io
import scipy.sparse as sp

from loworder.errors import InputError
from loworder.io import mat5
from loworder.io.atomic import replacing
from loworder.io.limits import check_sparse_shape
from loworder.io.stored import Variables

VERSION_5_BYTES = 2**31 - 1024  # MATLAB's limit for one variable


def read_variables(path: Path) -> Variables:
    """The variables of a MAT file of version 4, 5 or 7.3."""
    with path.open("rb") as stream:
        head = stream.read(128)
    if head[124:128] in (b"\x00\x02IM", b"\x02\x00MI"):
        from loworder.io import mat73

        return mat73.read_variables(path)
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return mat5.read_variables(path.read_bytes())
    if head.startswith((b"# Created by Octave", b"# name:", b"Octave-1-", b"\x89HDF")):
        raise InputError("This is not a MAT file, but Octave's own format or plain HDF5. Save it with `save -v7`.")
    if head.startswith(b"version https://git-lfs"):
        raise InputError("This is a Git LFS pointer, not the file itself. Run `git lfs pull`.")
    if len(head) > 20 and 0 in head[:4] and any(head[:20]):
        return _version_4(path.read_bytes())
    raise InputError("This is not a MAT file, or it is cut off within its header. Copy or save it again.")


def _version_4(raw: bytes) -> Variables:
    try:
        stored = scipy.io.loadmat(io.BytesIO(raw))
    except Exception:  # the reader is plain Python, and raises many types on other content
        raise InputError("This is not a MAT file, or it is damaged. Save it again with `save -v7`.") from None
    for name in (name for name, value in stored.items() if sp.issparse(value)):
        check_sparse_shape(name, stored[name].shape)
    return {name: value for name, value in stored.items() if not name.startswith("__")}


def write_variables(variables: Variables, path: Path) -> None:
    """Write version 5, which every program reads, or 7.3 if a variable is too large for it."""
    sizes = (12 * v.nnz + 4 * v.shape[1] if sp.issparse(v) else getattr(v, "nbytes", 0) for v in variables.values())
    if max(sizes) > VERSION_5_BYTES:
        from loworder.io import mat73

        mat73.write_variables(variables, path)
        return
    with replacing(path) as stream:
        mat5.write_variables(variables, stream)
