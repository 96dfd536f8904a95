"""Named signals, and sums of them such as "r - 0.5*y[1]"."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from loworder.arrays import Array
from loworder.errors import InputError, unknown_choice

NAME = r"[^\W\d][\w.]*(?:\[\d+\])?"
TERM = re.compile(rf"\s*([+-]?)\s*(?:((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*\*\s*)?({NAME})\s*")


def as_texts(given: Any, place: str) -> tuple[str, ...]:
    """One name or sum, or a list of them."""
    texts = (given,) if isinstance(given, str) else tuple(given) if isinstance(given, list | tuple) else ()
    if not texts or not all(isinstance(text, str) for text in texts):
        raise InputError(f"In {place}: give a signal's name or a list of names, not {given!r}.")
    return texts


class Signals:
    """Each signal is a matrix whose rows combine the sources: the channels declared with `source`, in that order."""

    def __init__(self, channels: int, sums: Mapping[str, str]) -> None:
        self._free, self._sums = np.eye(channels), dict(sums)
        self._known: dict[str, Array] = {}
        self._open: list[str] = []

    def source(self, name: str, width: int, place: str) -> None:
        """Give the next `width` channels a name."""
        if not re.fullmatch(NAME, name):
            raise InputError(f"In {place}: {name!r} cannot name a signal. Use letters, digits and underscores.")
        if name in self._known or name in self._sums:
            raise InputError(
                f"In {place}: the signal '{name}' has a source already. Rename one, and add them in a sum."
            )
        self._known[name], self._free = self._free[:width], self._free[width:]

    def rows(self, text: str, place: str) -> Array:
        """The matrix of a sum. `place` says where it stands, for error messages."""
        terms, position = list[Array](), 0
        while position < len(text) or not terms:
            term = TERM.match(text, position)
            if term is None or (terms and not term[1]):
                raise InputError(f"In {place}: {text!r} is not a sum of signals, such as 'r - y' or 'u + 0.5*d[0]'.")
            terms.append(float(term[1] + (term[2] or "1")) * self._named(term[3], place))
            position = term.end()
        if len(widths := sorted({len(term) for term in terms})) > 1:
            raise InputError(
                f"In {place}: {text!r} adds signals of {widths[0]} and {widths[-1]} channels. "
                "Pick channels as in y[0], or give an input's width as in inputs={'r': 2}."
            )
        return np.asarray(sum(terms))

    def _named(self, name: str, place: str) -> Array:
        if name in self._open:
            raise InputError(f"The sums {', '.join(self._open)} form an algebraic loop with no block in it. Solve it.")
        if name not in self._known and name in self._sums:
            self._open.append(name)
            self._known[name] = self.rows(self._sums[name], f"the sum '{name}' for {place}")
            self._open.pop()
        if name in self._known:
            return self._known[name]
        whole, _, index = name.rstrip("]").partition("[")
        if index and (whole in self._known or whole in self._sums):
            if int(index) >= len(rows := self._named(whole, place)):
                raise InputError(f"In {place}: '{whole}' has {len(rows)} channels, counted from 0, so no {name}.")
            return rows[[int(index)]]
        channels: list[Array] = []
        while f"{name}[{len(channels)}]" in self._known:
            channels.append(self._known[f"{name}[{len(channels)}]"])
        if not channels:
            raise InputError(f"In {place}: {unknown_choice('signal', name, [*self._known, *self._sums])}")
        return np.vstack(channels)
