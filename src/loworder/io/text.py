"""Text as other programs save it, and names made safe for the text that we write."""

import codecs
import math
import re
from pathlib import Path
from typing import NamedTuple

from loworder.errors import InputError, unknown_choice
from loworder.io.limits import MOST_TEXT_BYTES

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}


class Unit(NamedTuple):
    """A unit of frequency, and its size in rad/s."""

    name: str
    radians: float

    @property
    def display(self) -> str:
        """The unit in which to show frequencies to someone who gave them in this one."""
        return self.name if self.name == "rad/s" else "Hz"


def frequency_unit(word: str) -> Unit | None:
    """The unit in any letter case, but that exactly "mHz" is a thousandth of a hertz."""
    plain = word.strip().lower().replace("hertz", "hz")
    if word == "mHz":
        return Unit(word, 2e-3 * math.pi)
    if plain in HERTZ:
        return Unit(plain[:-2].upper().replace("K", "k") + "Hz", 2 * math.pi * HERTZ[plain])
    return Unit("rad/s", 1.0) if re.fullmatch(r"rad(ians?)?\W*(_|per )?s(ec(ond)?)?", plain) else None


def chosen_unit(given: str | None, stated: Unit | None, notes: list[str]) -> Unit:
    """The caller's unit, else the file's; never a guess."""
    if given is None and stated is None:
        raise InputError("It does not say whether its frequencies are in Hz or rad/s. Give --unit (unit=), such as Hz.")
    if (unit := stated if given is None else frequency_unit(str(given))) is None:
        raise unknown_choice("unit of frequency", given, ("Hz", "kHz", "MHz", "GHz", "THz", "rad/s"))
    if stated not in (None, unit):
        notes.append(f"The unit {unit.name} takes the place of the file's, {stated and stated.name}.")
    return unit


def read_bytes(path: Path) -> bytes:
    """The content of a text file that is within the limit."""
    if (size := path.stat().st_size) > MOST_TEXT_BYTES:
        raise InputError(f"It has {size:,} bytes, and the limit for text is {MOST_TEXT_BYTES:,}. Export fewer points.")
    return path.read_bytes()


def decode(raw: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; else Windows' Latin-1."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32", "replace")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    for zeros, codec in ((raw[1:16:2], "utf-16-le"), (raw[:16:2], "utf-16-be")):
        if zeros == bytes(8):
            return raw.decode(codec, "replace")
    raw = raw.removeprefix(codecs.BOM_UTF8)
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def split_lines(text: str) -> list[str]:
    """Lines as an editor numbers them, with plain spaces and minus signs."""
    text = re.sub(r"\r{1,2}\n|\r", "\n", text.rstrip("\x00\x1a"))
    for odd, plain in (("\ufeff", ""), ("\u200b", ""), ("\xa0", " "), ("\u202f", " "), ("\u2212", "-")):
        text = text.replace(odd, plain)
    return text.split("\n")


def read_lines(path: Path) -> list[str]:
    """The lines of a text file."""
    text = decode(read_bytes(path))
    if "\x00" in text.rstrip("\x00"):
        raise InputError("It holds binary data where text is expected. Export it again as text.")
    return split_lines(text)


def at_line(number: int, cause: str) -> InputError:
    """The error for a fault on a line, counted from 1."""
    return InputError(f"Line {number}: {cause}")


def quoted(text: str) -> str:
    """A piece of a file, short and printable, for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def numbers(words: list[str], line: int) -> list[float]:
    """Finite numbers, in the spelling of C or Fortran."""
    try:
        values = [float(word) for word in words]
        if math.isfinite(sum(values)):
            return values
    except ValueError:
        pass
    return [_number(word, line) for word in words]


def _number(word: str, line: int) -> float:
    try:
        value = float(word.lower().replace("d", "e"))
    except ValueError:
        remedy = "Write decimal points, and spaces between numbers." if "," in word else "Correct or remove it."
        raise at_line(line, f"{quoted(word)} is not a number. {remedy}") from None
    if not math.isfinite(value):
        raise at_line(line, f"{quoted(word)} is not finite. Correct it, or remove that point.")
    return value


def printable(name: str) -> str:
    """A name on one line, without control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in name).split())


def comment(name: str) -> str:
    """A name that can neither end nor continue a comment, in SPICE, C or Touchstone."""
    return re.sub(r"[^\w .,:()+=#\[\]/-]", "_", printable(name), flags=re.ASCII)[:100]


def identifier(name: str) -> str:
    """A name for a subcircuit or a C function. To SPICE, "gnd" is node 0 wherever it stands."""
    word = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")[:40]
    return word if word[:1].isalpha() and word.lower() != "gnd" else f"model_{word}".rstrip("_")
