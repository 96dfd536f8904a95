"""The block of numbers in a text file, and the lines above it that may be its header."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.io.table import cells
from loworder.io.text import at_line, frequency_unit, quoted

SEPARATORS = ("\t", ";", "|", " ", ",")  # a comma comes last, as it may be a decimal mark
COMMENT = re.compile(r"\s*\"?(#(?!N/A|DIV/0|VALUE!|NUM!|REF!|NAME\?)|%|!|//|\*)")  # but no spreadsheet's error
STEP = re.compile(r"\W*step information:?(.*?)(\((step|run):.*)?$", re.IGNORECASE)  # LTspice, before each sweep


class Row(NamedTuple):
    """`shape` gives, for each cell that holds numbers, its position and how many."""

    line: int
    cells: list[str]
    parts: list[tuple[cells.Part, ...]]
    shape: tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Grid:
    """A complex cell makes two columns of `values`, with one of the `positions`."""

    values: Array
    lines: list[int]  # of each row of values
    positions: list[int]
    units: list[str]  # as given in the cells
    headers: list[list[str]]  # the candidates, nearest first, with one title for each column
    sweeps: list[tuple[int, str]]  # the first row and the name of each
    notes: list[str]


def split(line: str, separator: str) -> list[str]:
    """The cells of a line; a space stands for any run of white space."""
    if separator == " " and '"' not in line:
        return line.split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        text = " ".join(line.split()) if separator == " " else line
        return [cell.strip() for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _row(number: int, line: str, separator: str) -> Row:
    texts = split(line, separator)
    parts = [cells.parts(text) for text in texts]
    return Row(number, texts, parts, tuple((at, len(found)) for at, found in enumerate(parts) if found))


def _usual_shape(rows: list[Row]) -> tuple[tuple[tuple[int, int], ...], float]:
    """The layout of numbers that covers most, and how many rows it covers, counted by their share of numbers."""
    cover: Counter[tuple[tuple[int, int], ...]] = Counter()
    for row in rows:
        if len(row.shape) > 1:
            cover[row.shape] += len(row.shape) / sum(map(bool, row.cells))  # type: ignore[assignment]
    return max(cover.items(), key=lambda item: (item[1], len(item[0])), default=((), 0.0))


def find_grid(lines: list[str]) -> Grid:
    """Title rows, comments, empty rows and a footer are passed over; any other row that does not fit is an error."""
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip(' \t,;|"')]
    data = [(number, line) for number, line in filled if not COMMENT.match(line)]
    sample = data[:: max(1, len(data) // 100)]
    separator = max(SEPARATORS, key=lambda sign: _usual_shape([_row(*entry, sign) for entry in sample])[1])
    rows = [_row(*entry, separator) for entry in data]
    if not (shape := _usual_shape(rows)[0]):
        raise InputError(f"None of its {len(lines)} lines is a row of numbers. A table needs a frequency and a value.")
    fitting = [k for k, row in enumerate(rows) if row.shape == shape]
    first, last = fitting[0], fitting[-1] + 1
    while first and _is_damaged(rows[first - 1], shape):
        first -= 1
    last = max([last, *(k + 1 for k in range(last, len(rows)) if _is_damaged(rows[k], shape, at_end=True))])
    above = [line for number, line in filled if number < rows[first].line]
    kept, sweeps = _sweeps(rows[first:last], shape, above, lines, separator)
    notes = [f"The text from line {rows[last].line} on was left out."] if last < len(rows) else []
    values, units = _values(kept, shape, notes)
    positions = [at for at, count in shape for _ in range(count)]
    headers = _headers([line for line in above if not STEP.match(line)], separator, positions, len(kept[0].cells))
    return Grid(values, [row.line for row in kept], positions, units, headers, sweeps, notes)


def _is_damaged(row: Row, shape: tuple[tuple[int, int], ...], at_end: bool = False) -> bool:
    """Whether a row next to the block is one of its own, and no title or footer."""
    shared = set(row.shape) & set(shape)
    if shape[0] in shared:
        return at_end or len(row.cells) > shape[-1][0] or len(shared) > 1
    start = "".join(row.cells[shape[0][0] :][:1])
    is_footer = at_end and re.fullmatch(r"(?!nan$|inf$)[^\W\d_][\w .:]{2,}", start, re.IGNORECASE)  # such as "Mean"
    return len(shared) == len(shape) - 1 and not is_footer and (len(shared) > 1 or not start)


def _sweeps(
    rows: list[Row], shape: tuple[tuple[int, int], ...], above: list[str], lines: list[str], separator: str
) -> tuple[list[Row], list[tuple[int, str]]]:
    """The rows of numbers, and where a step line or a repeated header begins another sweep."""
    opening = STEP.match(above[-1]) if above else None
    kept, sweeps = list[Row](), {0: opening[1].strip() if opening else ""}
    for row in rows:
        if row.shape == shape:
            kept.append(row)
        elif (step := STEP.match(lines[row.line - 1])) or lines[row.line - 1] in above[-3:]:
            sweeps[len(kept)] = step[1].strip() if step else ""
        elif missing := sorted(at for at, _ in set(shape) - set(row.shape)):
            cell = "".join(row.cells[missing[0] :][:1])
            cause = f"holds {quoted(cell)}, which is not a number" if cell else "is empty or cut off"
            raise at_line(row.line, f"column {missing[0] + 1} {cause}. Correct it, or remove that row.")
        elif separator in " ,":  # a stray separator would shift the numbers
            raise at_line(row.line, f"it has {len(row.shape)} numbers, but most rows have {len(shape)}. Correct it.")
        else:
            kept.append(row)
    return kept, list(sweeps.items())


def _values(rows: list[Row], shape: tuple[tuple[int, int], ...], notes: list[str]) -> tuple[Array, list[str]]:
    """The numbers, and each column's unit. Frequencies that carry their own units are turned into the first one's."""
    table = [(row.line, [part for at, _ in shape for part in row.parts[at]]) for row in rows]
    mark = cells.decimal_mark((line, part.digits) for line, parts in table for part in parts)
    if mark == ",":
        notes.append("Commas were read as decimal marks.")
    values = np.array([[cells.value(part.digits, mark, line) for part in parts] for line, parts in table])
    units = [part.unit for part in table[0][1]]
    for row, (line, parts) in zip(values, table, strict=True):
        for k, (part, unit) in enumerate(zip(parts, units, strict=True)):
            if part.unit != unit and (own := frequency_unit(part.unit)) and (common := frequency_unit(unit)):
                row[k] *= own.radians / common.radians
            elif part.unit.lower() != unit.lower():
                raise at_line(line, f"{quoted(part.digits + part.unit)} is not in the unit of line {table[0][0]}.")
    return values, units


def _headers(above: list[str], separator: str, positions: list[int], width: int) -> list[list[str]]:
    """The last lines above the numbers, alone and joined with the one before, which may hold names over units."""
    above = [line[:100_000] for line in above if re.search(r"[^\W\d_]|°", line)][-12:]
    for k in range(len(above) - 1, 0, -1):  # a quoted title may span lines
        if above[k].count('"') % 2 and above[k - 1].count('"'):
            above[k - 1 : k + 1] = [f"{above[k - 1]} {above[k]}"]
    rows = [_titles(line, separator, width) for line in reversed(above[-4:])]
    rows = [row for row in rows if len(row) > positions[-1]]
    joined = [[f"{a} ({b})" if b else a for a, b in zip(rows[1], rows[0], strict=False)]] if len(rows) > 1 else []
    return [[row[at][:200] for at in positions] for row in (*rows[:1], *joined, *rows[1:])]


def _titles(line: str, separator: str, width: int) -> list[str]:
    line = re.sub(r"^ *(#|%|!|//|\*)+", "", line)
    if separator != " " and separator in line:
        return split(line, separator)
    choices = (
        split(line, ","),
        re.split(r"\s{2,}|\t", line.strip()),
        split(re.sub(r"(?<=\S) ?(?:\b(?:in|/) )?(?=[(\[])", "", line), " "),  # a unit belongs to the word before it
    )
    return next((titles for titles in choices if len(titles) == width), [])
