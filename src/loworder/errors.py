"""The exception types."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class LoworderError(Exception):
    """Base of every deliberate error."""


class InputError(LoworderError, ValueError):
    """A model, file or option that cannot be used; the message gives the cause and the remedy."""


class SolverError(LoworderError):
    """A method found no model that passes its checks."""


class LoworderWarning(UserWarning):
    """Input that is valid but probably not what was meant."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a reduction. `result` is the best measured model so far, or None."""

    def __init__(self, result: Any = None) -> None:
        super().__init__("interrupted")
        self.result = result


def unknown_choice(what: str, given: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest one suggested."""
    names = list(dict.fromkeys(choices))
    nearest = get_close_matches(given.lower(), names, n=1) if isinstance(given, str) else []
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return InputError(f"Unknown {what} {given!r}.{hint} Choose from: {', '.join(names)}.")
