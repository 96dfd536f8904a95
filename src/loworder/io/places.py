"""The file, or the place in it, that a refusal is about."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from loworder.errors import InputError


@contextmanager
def about(place: Path | str) -> Iterator[None]:
    """Name the place in every refusal."""
    try:
        yield
    except InputError as cause:
        raise InputError(f"{place}: {cause}") from None
    except OSError as cause:
        raise InputError(f"{place}: {cause.strerror or cause}.") from None
    except MemoryError:
        raise InputError(f"{place}: There is not enough memory for what it holds.") from None
