"""What a file may claim before any memory is taken for it, and the version of the files that we write."""

import math
import re
from collections.abc import Iterable
from typing import Any

from loworder.errors import InputError
from loworder.systems.checks import MOST_DENSE_ENTRIES

FORMAT_VERSION = 1
VERSION_KEY = "loworder_format"
STAMP = f"{VERSION_KEY} {FORMAT_VERSION}"  # the comment in text files

MOST_STATES = 50_000_000
MOST_PORTS = 1000
MOST_TEXT_BYTES = 1_000_000_000
DEEPEST_STRUCT = 8


def check_entries(name: str, shape: Iterable[int]) -> int:
    """The number of entries of a dense array, if it may be held."""
    sizes = [int(size) for size in shape]
    if min(sizes, default=0) < 0:
        raise InputError(f"{name} claims a negative size. The file is damaged: export it again.")
    if math.prod(size or 1 for size in sizes) > MOST_DENSE_ENTRIES:
        raise InputError(
            f"{name} claims {' x '.join(map(str, sizes))} entries, and the limit for a dense array is "
            f"{MOST_DENSE_ENTRIES:,}. Store it as a sparse matrix, or export the file again if it is damaged."
        )
    return math.prod(sizes)


def check_sparse_shape(name: str, shape: Iterable[int]) -> tuple[int, int]:
    """The shape of a sparse matrix, if its index arrays may be held."""
    rows, columns = (int(size) for size in shape)
    if not (0 <= rows <= MOST_STATES and 0 <= columns <= MOST_STATES):
        raise InputError(
            f"{name} claims the size {rows} x {columns}, and the limit is {MOST_STATES:,} rows or columns. "
            "Export the file again if it is damaged."
        )
    return rows, columns


def check_version(version: Any) -> None:
    """Refuse a file from a later release, whose meaning may differ."""
    if not version <= FORMAT_VERSION:
        raise InputError(
            f"It has loworder's file format {version:g}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade loworder."
        )


def check_stamp(lines: list[str]) -> bool:
    """Whether loworder wrote this text, in a version that this release reads."""
    found = re.search(rf"{VERSION_KEY}\W+(\d{{1,9}})", "\n".join(lines[:8]))
    if found:
        check_version(int(found[1]))
    return bool(found)
