"""The table of file formats. A module is imported when its format is first used."""

import re
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType

from loworder.errors import InputError, unknown_choice


@dataclass(frozen=True)
class Format:
    """One row of the table.

    A container's modules have `read_variables(path)` and `write_variables(variables, path)`. Any other reader has
    `read(path, **options)`, and any other writer `write(model, path)`, with a further argument `omega` if it is
    `sampled`. A writer that cannot hold every model refuses the others, before any work, in `check(model, path)`.
    """

    name: str
    suffixes: tuple[str, ...]  # N stands for a number of ports
    summary: str
    reader: str | None
    writer: str | None
    container: bool = False
    sampled: bool = False
    options: tuple[str, ...] = ()

    def module(self, role: str) -> ModuleType:
        """The module of the "reader" or the "writer"."""
        return import_module(f"loworder.io.{getattr(self, role)}")


FORMATS = (
    Format("mat", (".mat",), "MAT file, version 4, 5 or 7.3", "mat", "mat", container=True, options=("variable",)),
    Format("mat73", (), "MAT file, version 7.3 (HDF5)", "mat", "mat73", container=True, options=("variable",)),
    Format("npz", (".npz",), "NumPy archive", "npz", "npz", container=True),
    Format("mtx", (".mtx",), "Matrix Market set", "matrix_market", "matrix_market", container=True),
    Format("touchstone", (".sNp", ".ts"), "Touchstone 1 and 2", "touchstone.read", "touchstone.write", sampled=True),
    Format(
        "table",
        (".csv", ".tsv", ".txt", ".dat"),
        "Table of a frequency response",
        "table.read",
        "table.write",
        sampled=True,
        options=("columns", "unit"),
    ),
    Format("uff", (".uff", ".unv"), "Universal File Format, datasets 58 and 58b", "uff", None, options=("unit",)),
    Format("family", (".toml",), "Parametric family: its parameters, and matrices or files", "family", None),
    Format("spice", (".cir", ".sp"), "SPICE subcircuit", None, "spice"),
    Format("c", (".c",), "C step function", None, "c_code"),
)
SIGNATURES = {
    "mat": r"MATLAB \d\.\d MAT-file",
    "mtx": r"(?i)%%MatrixMarket",
    "uff": r"-1\n\d+b?\s",
    "touchstone": r"(?i)\[version\]|# ?(?=.*\b[syzgh]\b)(([kmg]?hz|[syzgh]|ri|ma|db|r ?[\d.]+)\s){3}",
}
SPREADSHEETS = (".xls", ".xlsx", ".xlsm", ".ods")


def find_format(path: Path, name: str | None, role: str) -> Format:
    """The format with that name, else the one that the path's ending or content shows, for "reader" or "writer"."""
    able = {row.name: row for row in FORMATS if getattr(row, role)}
    if name is not None:
        if name not in able:
            raise unknown_choice(f"format to {'read' if role == 'reader' else 'write'}", name, able)
        return able[name]
    suffix = re.sub(r"^\.[syzhg](\d+|n)p$", ".sNp", path.suffix.lower())
    named = next((row for row in FORMATS if suffix in row.suffixes), None)
    if role == "reader" and suffix in SPREADSHEETS:
        raise InputError("A workbook is not read. Save the sheet as CSV.")
    if role == "reader" and (named is None or named.name == "table" or not named.reader):
        named = able.get(_by_content(path), named)  # instruments choose endings freely
    if named is not None and named.name in able:
        return named
    endings = ", ".join(suffix for row in able.values() for suffix in row.suffixes)
    verb = "read" if role == "reader" else "write"
    cause = f"loworder does not {verb} this format ({named.summary})" if named else "The format is unknown"
    flag = "--format" if role == "reader" else "--output-format"
    raise InputError(f"{cause}. Give a name that ends in one of {endings}, or choose with {flag} (format=).")


def _by_content(path: Path) -> str:
    """The name of the format whose signature the first lines show, or "" if there is none."""
    from loworder.io.text import decode, split_lines

    with path.open("rb") as stream:
        lines = [" ".join(line.partition("!")[0].split()) for line in split_lines(decode(stream.read(65536)))]
    head = "\n".join([line[:200] for line in lines if line][:3])
    return next((name for name, pattern in SIGNATURES.items() if re.match(pattern, head)), "")
