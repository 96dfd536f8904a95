"""Independent tasks, run on the caller's executor if there is one."""

import os
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

from loworder.errors import InputError, SolverError

T = TypeVar("T")

BATCHES = 16  # a plain executor gets a copy of the shared argument with each submission, so tasks go in batches
REMEMBERED = 8  # shared arguments that stay on a cluster
ATTEMPTS = 3
CONNECT_SECONDS = 10

LOST = "A worker died, most often because it ran out of memory. Use fewer workers on each machine, or more memory."


@dataclass(frozen=True, eq=False)
class _Parcel:
    """The shared argument in one piece; Dask would take a tuple or a list apart."""

    content: Any
    sender: int = field(default_factory=os.getpid)


@dataclass(frozen=True, eq=False)
class _Pool:
    executor: Any
    sent: dict[int, tuple[Any, Any]] = field(default_factory=dict)  # by id: the argument, and its Dask future


_pool: ContextVar[_Pool | None] = ContextVar("pool", default=None)


@contextmanager
def using(executor: Any) -> Iterator[None]:
    """Send every `map_tasks` inside this block to `executor`."""
    token = _pool.set(None if executor is None else _Pool(executor))
    try:
        yield
    finally:
        _pool.reset(token)


def map_tasks(function: Callable[[Any, Any], T], shared: Any, items: Iterable[Any]) -> list[T]:
    """`[function(shared, item) for item in items]`, in that order on any number of workers.

    `function` must be importable and pure; `shared` is the bulky argument common to all tasks. A Dask cluster
    gets each `shared` object once, so pass the same object again, and do not change it.
    """
    pool, items = _pool.get(), list(items)
    if pool is None or not items:
        return [function(shared, item) for item in items]
    size = -(-len(items) // BATCHES)
    batches = [items[start : start + size] for start in range(0, len(items), size)]
    run = _on_cluster if hasattr(pool.executor, "scatter") else _on_executor
    return [result for batch in run(pool, function, shared, batches) for result in batch]


def _on_executor(pool: _Pool, function: Any, shared: Any, batches: list[list[Any]]) -> list[list[Any]]:
    futures = []
    try:
        for batch in batches:
            futures.append(pool.executor.submit(_run_batch, function, _Parcel(shared), _Parcel(batch)))
        return [future.result() for future in futures]
    except BrokenExecutor as cause:
        raise SolverError(LOST) from cause
    finally:
        for future in futures:
            future.cancel()


def _on_cluster(pool: _Pool, function: Any, shared: Any, batches: list[list[Any]]) -> list[list[Any]]:
    """Dask repeats the tasks of a lost worker by itself, but the last copy of `shared` must be sent anew."""
    from distributed import KilledWorker

    client = pool.executor
    for _ in range(ATTEMPTS):
        try:
            _, parcel = pool.sent.pop(id(shared), None) or (None, client.scatter(_Parcel(shared), hash=False))
            if parcel.status != "finished":
                continue
            futures = [client.submit(_run_batch, function, parcel, _Parcel(batch), pure=False) for batch in batches]
            results: list[list[Any]] = client.gather(futures)
        except CancelledError:
            continue
        except KilledWorker as cause:
            raise SolverError(LOST) from cause
        except OSError as cause:
            raise SolverError(f"The Dask cluster does not answer ({cause}). Check that it has workers.") from cause
        pool.sent[id(shared)] = shared, parcel
        for key in list(pool.sent)[:-REMEMBERED]:
            del pool.sent[key]
        return results
    raise SolverError(LOST)


def _run_batch(function: Any, parcel: _Parcel, batch: _Parcel) -> list[Any]:
    """Run with the caller's settings, one BLAS thread above all, so that even the rounding is the same."""
    import numpy as np

    if parcel.sender != os.getpid():
        _one_blas_thread()
    with using(None), np.errstate(all="ignore"):
        return [function(parcel.content, item) for item in batch.content]


@cache
def _one_blas_thread() -> None:
    """For the life of a worker process: a limit that is lifted after each task would race with its other threads."""
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the limit reaches it)
    from threadpoolctl import threadpool_limits

    threadpool_limits(1, user_api="blas")


@contextmanager
def executor_for(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Any]:
    """A pool of `jobs` processes, or a client of the Dask scheduler at this address; None for neither."""
    if jobs is not None and scheduler is not None:
        raise InputError("Give either a number of jobs or a scheduler, not both.")
    if jobs is not None and jobs < 1:
        raise InputError(f"The number of jobs must be 1 or more, not {jobs}.")
    if scheduler is not None:
        with _client(scheduler) as client:
            yield client
    elif jobs in (None, 1):
        yield None
    else:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        # The workers ignore Ctrl-C, so that they can still measure the best model so far.
        pool = ProcessPoolExecutor(jobs, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN))
        try:
            yield pool
        finally:
            for process in list(pool._processes.values()):  # after Ctrl-C, a running factorisation could take minutes
                process.terminate()
            pool.shutdown(cancel_futures=True)


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs the extra loworder[cluster]. Run: pip install 'dask[distributed]'"
        ) from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("The scheduler's address is empty. Give one such as tcp://HOST:8786.")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as cause:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({cause}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
