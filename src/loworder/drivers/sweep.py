"""One method at a series of orders. The original is shared, and with it every decomposition cached on it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from time import perf_counter

from loworder.drivers.pipeline import solve
from loworder.errors import LoworderError
from loworder.methods.row import Method
from loworder.problem.problem import Problem
from loworder.problem.result import Result
from loworder.problem.run import Run
from loworder.problem.wording import ROUNDING_LEVEL

STEPS = 10


def default_orders(problem: Problem) -> list[int]:
    """About ten orders above the states that must be kept, in steps of a pole pair where there is room."""
    original = problem.original
    span = problem.objective.orders(original)
    # Samples of a multiport tend to need every pole once for each port.
    step = 2 * (1 if getattr(original, "order", None) else min(original.inputs, original.outputs))
    if len(span) <= STEPS + 3:
        return list(span[1:] or span)
    step = min(step, len(span) // STEPS + 1)
    return list(span[step::step][:STEPS])


def sweep_orders(problem: Problem, method: Method, run: Run, orders: Iterable[int]) -> Iterator[tuple[int, Result]]:
    """The result at each of the rising `orders`; an order that fails is a row too.

    Where `auto` gains nothing over the order before, it goes on from that order's model, so its error never rises.
    That is a second run, because such a start is close to a poor optimum and would crowd out better ones.
    Any other method gives exactly what it gives alone.
    """
    last: Result | None = None
    for order in orders:
        started, labelled = perf_counter(), announcing(run, f"Order {order}")
        posed = problem.at_order(order)
        tried = [_attempt(posed, method, labelled)]
        if last and tried[0].error > last.error:
            if "start" in method.honours and last.relative_error > ROUNDING_LEVEL:
                tried.append(_attempt(replace(posed, start=last.model), method, labelled))
            tried.append(last)
        best = min(tried, key=lambda result: result.error)
        result = replace(
            best,
            lower_bound=min(max(one.lower_bound for one in tried if one is not last), best.error),
            truncation_error=tried[0].truncation_error,
            seconds=perf_counter() - started,
        )
        if method.name == "auto" and result.model is not None:
            last = result
        yield order, result


def _attempt(problem: Problem, method: Method, run: Run) -> Result:
    try:
        return solve(problem, method, run)
    except LoworderError as fault:
        return failure(problem, method.name, str(fault))


def share_bounds(results: dict[int, Result]) -> dict[int, Result]:
    """A bound proved at one order holds at every lower one."""
    shared, floor = {}, 0.0
    for order in sorted(results, reverse=True):
        floor = max(floor, results[order].lower_bound)
        shared[order] = replace(results[order], lower_bound=min(floor, results[order].error))
    return dict(sorted(shared.items()))


def announcing(run: Run, label: str) -> Run:
    """The run, with `label` before each of its progress messages."""
    return replace(run, progress=lambda activity, fraction: run.report(f"{label}: {activity}", fraction))


def failure(problem: Problem, method: str, reason: str, seconds: float = 0.0) -> Result:
    """The row of a method or an order that gave no model."""
    return Result(
        model=None,
        order=problem.order,
        original_order=getattr(problem.original, "order", None),
        norm=problem.objective.name,
        error=float("inf"),
        relative_error=float("inf"),
        error_kind="estimated",
        lower_bound=0.0,
        stable=False,
        method=method,
        status="failed",
        notes=(reason,),
        seconds=seconds,
    )
