"""Independent tasks, run on the caller's executor if there is one."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

_executor: ContextVar[Any] = ContextVar("executor", default=None)


@contextmanager
def using(executor: Any) -> Iterator[None]:
    """Send every `map_tasks` inside this block to `executor`."""
    token = _executor.set(executor)
    try:
        yield
    finally:
        _executor.reset(token)


def map_tasks(function: Callable[[Any, Any], T], shared: Any, items: Iterable[Any]) -> list[T]:
    """`[function(shared, item) for item in items]`, in that order on any number of workers.

    `function` must be importable and pure; `shared` is the bulky argument common to all tasks.
    """
    executor = _executor.get()
    if executor is None:
        return [function(shared, item) for item in items]
    futures = [executor.submit(function, shared, item) for item in items]
    return [future.result() for future in futures]
