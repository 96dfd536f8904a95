"""The values of flags, from text. A fault is an ArgumentTypeError, to which argparse adds the flag's name."""

import re
from argparse import ArgumentTypeError
from contextlib import suppress
from math import isfinite, pi
from typing import Any

PREFIXES = {"": 1.0, "u": 1e-6, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "g": 1e9, "T": 1e12, "t": 1e12}
MOST_ORDERS = 1000


def whole(text: str) -> int:
    if not re.fullmatch(r"\+?[0-9]{1,18}", text.strip()):
        raise ArgumentTypeError(f"give a whole number, 0 or more, not {text!r}")
    return int(text)


def natural(text: str) -> int:
    if not re.fullmatch(r"\+?0*[1-9][0-9]{0,17}", text.strip()):
        raise ArgumentTypeError(f"give a whole number, 1 or more, not {text!r}")
    return int(text)


def positive(text: str) -> float:
    with suppress(ValueError):
        if isfinite(value := float(text)) and value > 0:
            return value
    raise ArgumentTypeError(f"give a positive number, not {text!r}")


def fraction(text: str) -> float:
    """A positive number, or a percentage."""
    return positive(text[:-1]) / 100 if text.endswith("%") else positive(text)


def band(text: str) -> tuple[float, float, bool]:
    """The ends of "1MHz:2GHz" or "0:10rad/s" in rad/s, and whether they came in hertz."""
    ends = text.split(":")
    if len(ends) != 2:
        raise ArgumentTypeError(f"give LOW:HIGH with units, such as 1MHz:2GHz or 0:10rad/s, not {text!r}")
    low, high = _frequency(ends[0] or "0"), _frequency(ends[1] or "inf")
    if not low < high:
        raise ArgumentTypeError(f"the band {text!r} is empty; give the lower frequency first")
    return low, high, "hz" in text.lower()


def _frequency(text: str) -> float:
    if text.strip().lower() in ("0", "inf"):
        return float(text)
    match = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([umkKMGgTt]?)((?i:hz|rad/s))\s*", text)
    if not match:
        raise ArgumentTypeError(f"{text!r} is not a frequency with a unit; write, say, 50Hz, 2.4GHz or 10rad/s")
    if match[2] + match[3] == "mhz":
        raise ArgumentTypeError(f"{text!r} is ambiguous; write MHz for megahertz or mHz for millihertz")
    return float(match[1]) * PREFIXES[match[2]] * (2 * pi if match[3].lower() == "hz" else 1)


def orders(text: str) -> list[int]:
    """ "2:20" (both ends count), "2:20:2", "4,8,16" or a mixture."""
    found: set[int] = set()
    for piece in text.split(","):
        numbers = [whole(part) for part in piece.split(":")]
        first, last, step = [*(numbers * 2 if len(numbers) == 1 else numbers), 1][:3]
        if len(numbers) > 3 or last < first or not step:
            raise ArgumentTypeError(f"give FIRST:LAST, FIRST:LAST:STEP or a list such as 4,8,16, not {text!r}")
        if (last - first) // step >= MOST_ORDERS:
            raise ArgumentTypeError(f"{text!r} names more than {MOST_ORDERS} orders; give a larger step")
        found.update(range(first, last + 1, step))
    return sorted(found)


def names(text: str) -> list[str]:
    found = [name.strip() for name in text.split(",")]
    if not all(found):
        raise ArgumentTypeError(f"give a list with commas and no empty entry, not {text!r}")
    return found


def discretisation(text: str) -> tuple[float, str]:
    """DT or DT:RULE."""
    step, _, rule = text.partition(":")
    if rule not in ("", "zoh", "tustin"):
        raise ArgumentTypeError(f"give DT, DT:zoh or DT:tustin, not {text!r}")
    return positive(step), rule or "zoh"


def numbers(text: str) -> list[float]:
    return [positive(entry) for entry in text.split(",")]


def matrix(text: str) -> list[list[float]]:
    """ "1,0;0,2", by rows."""
    with suppress(ValueError):
        rows = [[float(entry) for entry in row.split(",")] for row in text.split(";")]
        if len(set(map(len, rows))) == 1:
            return rows
    raise ArgumentTypeError(f"give a number, or rows of one length such as '1,0;0,2', not {text!r}")


def setting(text: str) -> tuple[str, Any]:
    """NAME=VALUE, where the value is a number, true, false, a word, or several of these with commas."""
    name, equals, value = text.partition("=")
    if not (name.strip() and equals and value.strip()):
        raise ArgumentTypeError(f"give NAME=VALUE, not {text!r}; `loworder methods` lists the names")
    entries = tuple(_literal(entry.strip()) for entry in value.split(","))
    return name.strip().replace("-", "_"), entries if len(entries) > 1 else entries[0]


def _literal(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)
