"""Frequency response functions from the Universal File Format, datasets 58 and 58b (SDRL, University of Cincinnati)."""

import io
import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.io.text import Unit, at_line, chosen_unit, decode, frequency_unit, numbers, read_bytes, split_lines
from loworder.systems.samples import FrequencyData

GENERAL, FREQUENCY_RESPONSE = 0, 4  # function types
COMPLEX_BYTES = {5: 4, 6: 8}  # by ordinate type: the size of each part
FREQUENCY = 18  # an abscissa type
DIRECTIONS = ("X", "Y", "Z", "RX", "RY", "RZ")
BINARY = re.compile(rb"^ *\d+b ", re.MULTILINE)


class Function(NamedTuple):
    """One dataset, with its response and reference points."""

    response: str
    reference: str
    abscissa: Array
    values: Array
    unit: Unit | None


class _Lines:
    """Numbered lines, between which binary data may stand."""

    def __init__(self, raw: bytes) -> None:
        self.stream, self.number = io.BytesIO(raw), 0

    def next(self) -> str | None:
        """The next line, or None at the end."""
        self.number += 1
        line = self.stream.readline()
        return decode(b" " + line)[1:].rstrip("\r\n") if line else None

    def need(self) -> str:
        """The next line of a dataset."""
        if (line := self.next()) is None:
            raise at_line(self.number - 1, "the file ends inside a dataset. It is cut off: export it again.")
        return line

    def rest(self) -> list[tuple[int, str]]:
        """The lines up to the -1 that closes a dataset."""
        lines = []
        while (line := self.need()).strip() != "-1":
            lines.append((self.number, line))
        return lines

    def binary(self, size: int) -> bytes:
        """The next `size` bytes."""
        if not 0 <= size <= len(self.stream.getbuffer()) - self.stream.tell():
            raise at_line(self.number, f"{size:,} bytes of data should follow, but the file ends. Export it again.")
        data = self.stream.read(size)
        self.number += data.count(b"\n")
        return data


def read(path: Path, unit: str | None = None) -> FrequencyData:
    """The response points become outputs and the reference points inputs, named by node and direction, as 101+Z."""
    raw = read_bytes(path)
    lines = _Lines(raw if BINARY.search(raw) else "\n".join(split_lines(decode(raw))).encode())
    datasets = []
    while (line := lines.next()) is not None:
        if line.strip() == "-1":
            datasets.append(_dataset(lines))
        elif line.strip("\x00\x1a \t"):
            raise at_line(lines.number, "a line with -1 must open each dataset. Export the file again.")
    functions, others = [function for function in datasets if function], datasets.count(None)
    if not functions:
        raise InputError(f"None of its {others} datasets is a complex frequency response (58, function type 4).")
    notes = [f"{others} datasets that are not frequency responses were left out."] * bool(others)
    axes = [(function.abscissa.tobytes(), function.unit) for function in functions]
    usual = Counter(axes).most_common(1)[0][0]
    kept = [function for function, axis in zip(functions, axes, strict=True) if axis == usual]
    if len(kept) < len(functions):
        notes.append(f"{len(functions) - len(kept)} responses at other frequencies than the rest were left out.")
    scale = chosen_unit(unit, kept[0].unit, notes)
    arranged = _arranged(kept, notes)
    return FrequencyData(kept[0].abscissa * scale.radians, **arranged, frequency_unit=scale.display, notes=tuple(notes))


def _arranged(functions: list[Function], notes: list[str]) -> dict[str, Any]:
    pairs = {(function.response, function.reference): function.values for function in functions}
    outputs, inputs = (tuple(dict.fromkeys(points)) for points in zip(*pairs, strict=True))
    if len(functions) == len(pairs) == len(outputs) * len(inputs):
        values = np.array([[pairs[output, source] for source in inputs] for output in outputs])
        return {"response": values.transpose(2, 0, 1), "output_names": outputs, "input_names": inputs}
    notes.append("The responses and references do not fill a matrix, so each dataset is an output of its own.")
    names = tuple(f"{function.response}/{function.reference}" for function in functions)
    return {"response": np.column_stack([function.values for function in functions])[:, :, None], "output_names": names}


def _dataset(lines: _Lines) -> Function | None:
    """The dataset after an opening -1, if it is a frequency response."""
    head = lines.need().split()
    if head[:1] not in (["58"], ["58b"]):
        if head and re.fullmatch(r"\d+b", head[0]):
            _, _, count, size = _integers(head[1:], 4, lines.number)
            for _ in range(count):
                lines.need()
            lines.binary(size)
        lines.rest()
        return None
    start, records = lines.number, [lines.need() for _ in range(11)]
    (kind,) = _integers(records[5].split(), 1, start + 6)
    fields = _words(records[6])
    ordinate, count, even = _integers(fields, 3, start + 7)
    (quantity,) = _integers(records[7].split(), 1, start + 8)
    wanted = ordinate in COMPLEX_BYTES and (kind == FREQUENCY_RESPONSE or (kind, quantity) == (GENERAL, FREQUENCY))
    if not wanted:
        lines.binary(_integers(head[1:], 4, start)[3] if head[0] == "58b" else 0)
        lines.rest()
        return None
    if count < 1 or even not in (0, 1) or len(fields) < 5:
        raise at_line(start + 7, "this must give the data type, the number of points, the spacing, start and step.")
    if head[0] == "58b":
        table = _binary(lines, _integers(head[1:], 4, start), count, COMPLEX_BYTES[ordinate], even, start)
    else:
        table = _text(lines, count, 3 - even, start + 7)
    first, step = numbers(fields[3:5], start + 7)
    if even and count > 1 and step <= 0:
        raise at_line(start + 7, f"the frequency step is {step:g}, but must be positive.")
    stated = frequency_unit(records[7][46:].strip()) or frequency_unit("Hz" if quantity == FREQUENCY else "")
    abscissa = first + step * np.arange(count) if even else table[:, 0]
    return Function(*_points(records[5], start + 6), abscissa, table[:, -2] + 1j * table[:, -1], stated)


def _words(line: str) -> list[str]:
    """Fixed-width numbers may touch, as in 1.0E+00-2.0E+00."""
    return re.sub(r"(?<=\d)(?=[-+]\d?\.)", " ", line).split()


def _integers(words: list[str], count: int, line: int) -> list[int]:
    if len(words) < count or not all(re.fullmatch(r"[-+]?\d{1,15}", word) for word in words[:count]):
        raise at_line(line, f"this record of the header needs {count} whole number(s). Export the file again.")
    return [int(word) for word in words[:count]]


def _points(record: str, line: int) -> tuple[str, str]:
    """Record 6 has fixed columns, since the name of an entity may be blank or hold spaces."""
    words = record.split()
    fields = [record[a:b].strip() or "0" for a, b in ((41, 51), (51, 55), (66, 76), (76, 80))]
    if len(words) == 10 and (len(record.rstrip()) != 80 or record[30] + record[55] != "  "):
        fields = [words[k] for k in (5, 6, 8, 9)]
    node, direction, reference, towards = _integers(fields, 4, line)
    return _point(node, direction), _point(reference, towards)


def _point(node: int, direction: int) -> str:
    if not 1 <= abs(direction) <= len(DIRECTIONS):
        return f"node{node}"
    return f"{node}{'+' if direction > 0 else '-'}{DIRECTIONS[abs(direction) - 1]}"


def _text(lines: _Lines, count: int, width: int, line: int) -> Array:
    values = [value for number, text in lines.rest() for value in numbers(_words(text), number)]
    padding = values[count * width :]
    if len(values) < count * width or len(padding) > 5 or any(padding):
        raise at_line(line, f"{count:,} points need {count * width:,} numbers, but the dataset has {len(values):,}.")
    return np.reshape(values[: count * width], (count, width))


def _binary(lines: _Lines, head: list[int], count: int, size: int, even: int, line: int) -> Array:
    order, number_format, _, claimed = head
    if order not in (1, 2) or number_format != 2:
        raise at_line(line, "only IEEE 754 numbers, little- or big-endian, can be read. Export the file as text.")
    sizes = [size, size] if even else [4 if claimed == count * (4 + 2 * size) else size, size, size]
    layout = np.dtype(",".join(f"{'<>'[order - 1]}f{each}" for each in sizes))
    points = np.frombuffer(lines.binary(count * layout.itemsize), layout)
    table = np.column_stack([points[name].astype(float) for name in layout.names or ()])
    if not np.isfinite(table).all() or any(text.strip() for _, text in lines.rest()):
        raise at_line(line, f"the binary data are not {count:,} finite points. Export the file again.")
    return table
