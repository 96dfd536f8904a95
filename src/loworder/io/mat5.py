"""MAT files of version 5 (MATLAB's -v6 and -v7), after The MathWorks, "MAT-File Format".

SciPy writes their numbers for us. Its compiled reader trusts the type codes and indices in a file, so that one
damaged byte can end the process; this reader checks each of them.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import scipy.io

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.io.limits import DEEPEST_STRUCT, check_entries, check_sparse_shape
from loworder.io.stored import Opaque, Variables, compressed

TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
TYPES |= {16: "u1", 17: "u2", 18: "u4"}  # UTF-8, UTF-16 and UTF-32
MATRIX, COMPRESSED, UTF8 = 14, 15, 16
CELL, STRUCT, OBJECT, CHAR, SPARSE, NUMERIC, OPAQUE = 1, 2, 3, 4, 5, range(6, 16), 17
COMPLEX, LOGICAL = 0x800, 0x200


def _damaged(cause: str = "it ends in the middle of a variable") -> InputError:
    return InputError(f"This MAT file is cut off or damaged: {cause}. Copy or save it again.")


class _Elements:
    """A cursor over tagged data elements."""

    def __init__(self, data: memoryview, order: str) -> None:
        self.data, self.order, self.at = data, order, 0

    def __iter__(self) -> Iterator[tuple[int, memoryview]]:
        while self.at < len(self.data):
            yield self.take()

    def take(self) -> tuple[int, memoryview]:
        """The next element's type and content."""
        if self.at + 8 > len(self.data):
            raise _damaged()
        kind, size = struct.unpack_from(self.order + "II", self.data, self.at)
        if kind >> 16:  # up to four bytes share the tag
            kind, size, start, end = kind & 0xFFFF, min(kind >> 16, 4), self.at + 4, self.at + 8
        else:
            start, end = self.at + 8, self.at + 8 + size + (0 if kind == COMPRESSED else -size % 8)
        if start + size > len(self.data):
            raise _damaged()
        self.at = end
        return kind, self.data[start : start + size]

    def numbers(self, element: tuple[int, memoryview] | None = None) -> Array:
        """The next element, or the given one, as a flat array."""
        kind, content = element or self.take()
        if kind not in TYPES or len(content) % int(TYPES[kind][1]):
            raise _damaged(f"it has an element of type {kind} and {len(content)} bytes")
        return np.frombuffer(content, self.order + TYPES[kind])

    def integers(self) -> list[int]:
        """The next element as sizes or flags."""
        if (values := self.numbers()).dtype.kind not in "iu" or not 1 <= len(values) <= 32:
            raise _damaged("the sizes of a variable are not a few whole numbers")
        return values.tolist()

    def integer(self) -> int:
        """The first number of the next element."""
        return self.integers()[0]

    def values(self, flags: int) -> Array:
        """The real part, joined with the imaginary one if there is one."""
        real = self.numbers()
        if flags & COMPLEX and (imaginary := self.numbers()).shape == real.shape:
            return real + 1j * imaginary
        if flags & COMPLEX:
            raise _damaged("real and imaginary parts differ in length")
        return real

    def name(self) -> str:
        """The next element as a name."""
        return _name(self.take()[1])

    def child(self, depth: int) -> Any:
        """The value of the next member of a cell or struct."""
        kind, content = self.take()
        if kind != MATRIX:
            raise _damaged("a cell or struct has a member that is no array")
        return _variable(_Elements(content, self.order), depth + 1)[1] if content else np.zeros((0, 0))


def _name(content: memoryview) -> str:
    return "".join(c if c.isprintable() else "?" for c in bytes(content).split(b"\0")[0].decode("latin-1"))


def read_variables(raw: bytes) -> Variables:
    """The variables of a file."""
    order, variables = "<" if raw[126:128] == b"IM" else ">", {}
    for kind, content in _Elements(memoryview(raw)[128:], order):
        if kind == COMPRESSED:
            kind, content = _Elements(_inflate(content, order), order).take()
        if kind != MATRIX:
            raise _damaged(f"it has a variable of type {kind}")
        name, value = _variable(_Elements(content, order), 0)
        if name:  # MATLAB's own bookkeeping for objects has no name
            variables[name] = value
    return variables


def _inflate(content: memoryview, order: str) -> memoryview:
    """A compressed variable, whose claimed shape is checked before the rest is unpacked."""
    try:
        head = zlib.decompressobj().decompress(content[:65536], 256)
        elements = _Elements(memoryview(head)[8:], order)
        flags = elements.integer()
        if flags & 0xFF in NUMERIC and not flags & LOGICAL:
            check_entries("A variable", elements.integers())
        inflater = zlib.decompressobj()
        data = inflater.decompress(content, struct.unpack_from(order + "I", head, 4)[0] + 16)
    except zlib.error as cause:
        raise _damaged(f"a variable cannot be unpacked ({cause})") from None
    if not inflater.eof:
        raise _damaged()
    return memoryview(data)


def _variable(elements: _Elements, depth: int) -> tuple[str, Any]:
    flags = elements.integer()
    kind = flags & 0xFF
    if kind == OPAQUE:
        name, _, class_name = elements.name(), elements.name(), elements.name()
        return name, Opaque(class_name)
    shape, name = tuple(elements.integers()), elements.name()
    label = name or "A member"
    if flags & LOGICAL and len(list(_Elements(elements.data[elements.at :], elements.order))) == 3:
        kind = SPARSE  # Octave gives a sparse logical matrix the class of a dense one
    if len(shape) < 2 or (kind == SPARSE and len(shape) > 2):
        raise _damaged(f"{label} has {len(shape)} dimensions")
    if kind == SPARSE:
        check_sparse_shape(label, shape)
        indices, starts = elements.numbers(), elements.numbers()
        data = np.ones(len(indices)) if flags & LOGICAL else elements.values(flags)
        return name, compressed(label, shape, data, indices, starts)
    count = check_entries(label, shape)
    if kind in NUMERIC:
        if (values := elements.values(flags)).size != count:
            raise _damaged(f"{label} has {values.size} entries in place of {count}")
        return name, values.reshape(shape, order="F")
    if kind == CHAR:
        return name, _text(elements, shape) if count else ""
    if kind == CELL and depth < DEEPEST_STRUCT:
        return name, [elements.child(depth) for _ in range(count)]
    if kind in (STRUCT, OBJECT) and depth < DEEPEST_STRUCT:
        return name, _struct(elements, kind, count, depth)
    return name, Opaque("MATLAB")


def _text(elements: _Elements, shape: tuple[int, ...]) -> str | list[str]:
    """A row of characters as a text; several rows as a list."""
    kind, content = elements.take()
    codes = elements.numbers((kind, content))
    if kind == UTF8:
        text = bytes(content).decode("utf-8", "replace")
    else:
        text = codes.astype("<u2").tobytes().decode("utf-16-le", "replace")
    rows = min(shape[0], len(text))
    return text if rows <= 1 else [text[row::rows].rstrip() for row in range(rows)]


def _struct(elements: _Elements, kind: int, count: int, depth: int) -> Any:
    """A dict, or a list of them for an array of structs. Octave's objects are structs with a class name."""
    if kind == OBJECT:
        elements.name()
    width, packed = elements.integer(), elements.take()[1]
    names = [_name(packed[at : at + width]) for at in range(0, len(packed), width)] if width > 0 else []
    members = [{name: elements.child(depth) for name in names} for _ in range(count if names else 1)]
    return members[0] if len(members) == 1 else members


def write_variables(variables: Variables, stream: BinaryIO) -> None:
    """Write arrays, texts and lists of texts, which become cells."""
    texts = {name: value for name, value in variables.items() if isinstance(value, str | list)}
    arrays = {name: value for name, value in variables.items() if name not in texts}
    scipy.io.savemat(stream, arrays, do_compression=True, oned_as="column")
    stream.write(b"".join(_text_element(value, name) for name, value in texts.items()))
    stream.seek(0)
    stream.write(b"MATLAB 5.0 MAT-file, written by loworder".ljust(116))  # no date: equal models give equal files


def _text_element(value: str | list[str], name: str = "") -> bytes:
    """Text in UTF-16, as MATLAB writes it: Octave cuts SciPy's UTF-8 short."""

    def element(kind: int, content: bytes) -> bytes:
        return struct.pack("II", kind, len(content)) + content + bytes(-len(content) % 8)

    if isinstance(value, list):
        kind, shape, body = CELL, (len(value), 1), b"".join(map(_text_element, value))
    else:
        codes = value.encode("utf-16", "replace")[2:]  # in this machine's byte order, like the rest
        kind, shape, body = CHAR, (bool(codes), len(codes) // 2), element(17, codes)
    head = element(6, struct.pack("II", kind, 0)) + element(5, struct.pack("ii", *shape)) + element(1, name.encode())
    return element(MATRIX, head + body)
