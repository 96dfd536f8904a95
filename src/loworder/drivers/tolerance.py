"""The search for the smallest order that meets a tolerance."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

from loworder.drivers.pipeline import solve
from loworder.errors import Interrupted, SolverError
from loworder.methods.row import Method
from loworder.problem.problem import Problem
from loworder.problem.result import Result
from loworder.problem.run import Run


def meet_tolerance(problem: Problem, method: Method, run: Run, tol: float) -> Result:
    """Start at the lowest order that the bound allows, step up ever faster, then bisect back."""
    started, objective, original = perf_counter(), problem.objective, problem.original
    orders, allowed = objective.orders(original), tol * objective.size(original)
    first = bisect_left(orders, True, hi=len(orders) - 1, key=lambda r: objective.lower_bound(original, r) <= allowed)
    tried: dict[int, Result] = {}
    failures: list[SolverError] = []

    def meets(order: int) -> bool:
        run.report(f"Trying order {order}")
        start = problem.start if problem.start is not None and problem.start.order <= order else None
        try:
            tried[order] = solve(replace(problem, order=order, start=start), method, run)
        except SolverError as failure:
            failures.append(failure)
            return False
        return tried[order].relative_error <= tol

    def conclusion(results: list[Result]) -> Result:
        good = [result for result in results if result.relative_error <= tol]
        best = min(good, key=lambda result: result.order) if good else min(results, key=lambda result: result.error)
        impossible = max([orders[first], *(r + 1 for r, result in tried.items() if result.lower_bound > allowed)])
        notes = best.notes
        if impossible > orders[0]:
            notes += (f"No model of order below {impossible} can meet the tolerance {tol:g}: this is proved.",)
        status = best.status if good else "tolerance_not_met"
        return replace(best, status=status, notes=notes, seconds=perf_counter() - started)

    try:
        _search(orders[first:], meets)
    except Interrupted as stop:
        results = [*tried.values(), *filter(None, [stop.result])]
        raise Interrupted(replace(conclusion(results), status="stopped") if results else None) from None
    if not tried:
        raise failures[-1]
    return conclusion(list(tried.values()))


def _search(orders: range, meets: Callable[[int], bool]) -> None:
    failed, step = -1, 1
    while not meets(orders[index := min(failed + step, len(orders) - 1)]):
        if index == len(orders) - 1:
            return
        failed, step = index, max(1, index)
    bisect_left(orders, True, failed + 1, index, key=meets)
