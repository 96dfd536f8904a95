"""The numbers in a table's cells, with either decimal mark."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from loworder.io.text import at_line, quoted

_DIGITS = r"(?:\d{1,3}(?:[ '\u2019.,]\d{3})+(?:[.,]\d+)?|\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[ed][-+]?\d{1,4})?"
_PLAIN = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,4})?"
_POINTED = r"[-+]?\d+\.\d+(?:e[-+]?\d{1,4})?"
_DEGREE = r"[\xc2\ufffd]?[°º\u02da\u221e\ufffd]"  # also after a wrong change of encoding
ONE = re.compile(rf"'?([-+]?{_DIGITS}) ?([kmgt]?hz|rad/s|db|deg|rad|{_DEGREE})?", re.IGNORECASE)
POLAR = re.compile(rf"\(([-+]?{_PLAIN})db, ?([-+]?{_PLAIN})\D{{0,3}}\)", re.IGNORECASE)  # LTspice
CARTESIAN = (
    re.compile(rf"\(?({_POINTED}),({_POINTED})\)?", re.IGNORECASE),  # LTspice
    re.compile(rf"\(?([-+]?{_DIGITS}) ?((?:\+ ?-?|- ?){_DIGITS})[ij]\)?", re.IGNORECASE),  # NumPy, MATLAB, Excel
)
ACCOUNTING = re.compile(rf"\({_DIGITS}\)|{_DIGITS}-", re.IGNORECASE)  # counts as a number, so that its line is named
GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}


class Part(NamedTuple):
    """A number as it is spelled, and the unit or role that the cell itself gives it."""

    digits: str
    unit: str


def parts(cell: str) -> tuple[Part, ...]:
    """One part for a real number, two for a complex one, none for any other text."""
    if len(cell) > 100:
        return ()
    if found := ONE.fullmatch(cell):
        return (Part(found[1], "deg" if found[2] and not found[2].isascii() else found[2] or ""),)
    if found := POLAR.fullmatch(cell):
        return Part(found[1], "dB"), Part(found[2], "deg")
    if found := CARTESIAN[0].fullmatch(cell) or CARTESIAN[1].fullmatch(cell):
        return Part(found[1], "re"), Part(found[2].replace(" ", "").replace("+-", "-"), "im")
    return (Part(cell, ""),) if ACCOUNTING.fullmatch(cell) else ()


def decimal_mark(spellings: Iterable[tuple[int, str]]) -> str:
    """The mark with which all these (line, digits) can be read. 1,234 alone could mean two things, and is refused."""
    proof: dict[str, tuple[int, str]] = {}
    doubt = None
    for line, digits in spellings:
        for mark, other in (".,", ",."):
            if mark in digits and not GROUPED[other].fullmatch(digits):
                proof.setdefault(mark, (line, digits))
        doubt = doubt or ("," in digits and (line, digits))
    if len(proof) == 2:
        (first, example), (line, digits) = sorted(proof.values())
        raise at_line(line, f"{quoted(digits)} and {quoted(example)} on line {first} differ in their decimal mark.")
    if doubt and not proof:
        raise at_line(doubt[0], f"the comma in {quoted(doubt[1])} may mark decimals or thousands. Write a point.")
    return next(iter(proof), ".")


def value(digits: str, mark: str, line: int) -> float:
    """The number, whose thousands may be grouped."""
    plain = re.sub(r"[ '\u2019,]" if mark == "." else r"[ '\u2019.]", "", digits).replace(",", ".")
    try:
        if math.isfinite(number := float(plain.lower().replace("d", "e"))):
            return number
    except ValueError:
        raise at_line(line, f"{quoted(digits)} is not a plain number. Write it as in -1234.5.") from None
    raise at_line(line, f"{quoted(digits)} is not a finite number. Correct it, or remove that row.")
