"""Several methods on one problem, each with a time limit, so that none holds up the others."""

import ctypes
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from time import perf_counter

from loworder.drivers.pipeline import solve
from loworder.drivers.sweep import announcing, failure
from loworder.errors import InputError, Interrupted, LoworderError
from loworder.methods.row import Method
from loworder.problem.problem import Problem
from loworder.problem.result import Result
from loworder.problem.run import Run

LEAST_LIMIT = 10.0  # seconds
PATIENCE = 2.0  # times what `auto` took


def compare_methods(
    entries: Iterable[tuple[Problem, Method]], run: Run, time_limit: float | None, named: bool
) -> Iterator[tuple[str, Result]]:
    """Each method's result, or its failure. Without `time_limit`, `auto` runs to its end and sets the others' limit.

    A method that refuses a problem which another has solved does not apply, and is left out unless it was `named`.
    """
    limit, solvable = time_limit or LEAST_LIMIT, False
    for problem, method in entries:
        started, free = perf_counter(), time_limit is None and method.name == "auto"
        try:
            # The decompositions that all methods share are cached, and count against no method's limit.
            problem.objective.size(problem.original)
            problem.objective.lower_bound(problem.original, problem.order)
            method.load()
            work = partial(solve, problem, method, announcing(run, method.name))
            result = work() if free else time_limited(limit, work)
            reason = f"No model within the time limit of {limit:.3g} s."
        except Interrupted as stop:
            if stop.result is not None:
                yield method.name, stop.result
            raise
        except Exception as fault:  # even a fault of ours must not cost the other rows
            if isinstance(fault, InputError) and solvable and not named:
                continue
            result, reason = None, str(fault) if isinstance(fault, LoworderError) else f"It broke down: {fault!r}"
        solvable |= result is not None
        if free:
            limit = max(limit, PATIENCE * (perf_counter() - started))
        yield method.name, result or failure(problem, method.name, reason, perf_counter() - started)


def time_limited(seconds: float, work: Callable[[], Result]) -> Result | None:
    """The result of `work`, or after `seconds` its best so far, which may be none.

    The limit arrives as Ctrl-C does, between two Python instructions, which every method already survives.
    A signal would serve only the main thread, and a process would lose the cached decompositions.
    """
    expired, thread = threading.Event(), ctypes.c_ulong(threading.get_ident())

    def interrupt() -> None:
        expired.set()
        ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(KeyboardInterrupt))

    timer, result = threading.Timer(min(seconds, threading.TIMEOUT_MAX), interrupt), None
    try:
        try:
            timer.start()
            result = work()
        finally:
            timer.cancel()
            timer.join()
    except KeyboardInterrupt as stop:
        if not expired.is_set():
            raise
        if result is None and (best := getattr(stop, "result", None)):
            result = replace(best, notes=(*best.notes, f"Stopped at the time limit of {seconds:.3g} s."))
    return result
