"""The search for the smallest order that meets a tolerance."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import ceil, inf
from time import perf_counter

from loworder.drivers.pipeline import solve
from loworder.errors import InputError, Interrupted, LoworderError, SolverError
from loworder.methods.frequency.scout import Probe, knee, probes
from loworder.methods.row import Method
from loworder.problem.problem import Problem
from loworder.problem.result import Result
from loworder.problem.run import Run
from loworder.problem.unavoidable import unavoidable_error
from loworder.systems.display import count
from loworder.systems.function import FunctionModel
from loworder.systems.samples import FrequencyData

MOST_PROVED = 200  # orders for which the bound on samples is sought; its cost is cubic in the order
NEARLY = 1.1  # where the tolerance is out of reach, a smaller model is preferred within this factor of the best


@dataclass(eq=False)
class _Search:
    """The results so far, by the order asked for."""

    problem: Problem
    method: Method
    run: Run
    tol: float
    first: int  # it is proved that no lower order meets the tolerance
    tried: dict[int, Result] = field(default_factory=dict)
    efforts: set[tuple[int, str]] = field(default_factory=set)
    failures: list[LoworderError] = field(default_factory=list)
    ended: bool = False  # whether higher orders were given up, so that a small model is worth more than a tiny gain
    reason: str = ""  # why the search stopped short of the tolerance

    def loss(self, result: Result) -> float:
        return self.problem.objective.loss(self.problem.original, result)

    def at(self, order: int, effort: str | None = None) -> float:
        """The least loss found at this order; inf where the method fails."""
        problem, run = self.problem, replace(self.run, effort=effort or self.run.effort)
        if (order, run.effort) not in self.efforts:
            self.efforts.add((order, run.effort))
            run.report(f"Trying order {order}")
            try:
                result = solve(problem.at_order(order), self.method, run)
            except (SolverError, InputError) as failure:  # the order may be too low for the constraints
                self.failures.append(failure)
            else:
                self.tried[order] = min(result, self.tried.get(order, result), key=self.loss)
        return self.loss(self.tried[order]) if order in self.tried else inf

    @property
    def goal(self) -> float:
        """The tolerance if some order has met it, or else nearly the least loss."""
        least = min(map(self.loss, self.tried.values()), default=inf)
        return self.tol if least <= self.tol else least * NEARLY if self.ended else least

    @property
    def chosen(self) -> int:
        """The lowest order tried that meets the goal."""
        return min(order for order, result in self.tried.items() if self.loss(result) <= self.goal)

    def conclusion(self, lowest: int, seconds: float) -> Result:
        best, objective = self.tried[self.chosen], self.problem.objective
        allowed, met, notes = self.tol * objective.size(self.problem.original), self.loss(best) <= self.tol, best.notes
        impossible = max([self.first, *(r + 1 for r, result in self.tried.items() if result.lower_bound > allowed)])
        floor = 0.0 if met else unavoidable_error(self.problem)
        explained = floor > allowed and best.error < 1.5 * floor
        if not met and self.reason and not explained:
            notes += (self.reason,)
        if floor > allowed:
            notes += (f"Every real model that meets the options errs by {floor:.4g} or more: this is proved.",)
        if impossible > lowest and not explained:
            notes += (f"No model of order below {impossible} can meet the tolerance {self.tol:g}: this is proved.",)
        return replace(best, status=best.status if met else "tolerance_not_met", notes=notes, seconds=seconds)


def meet_tolerance(problem: Problem, method: Method, run: Run, tol: float) -> Result:
    """Start at the lowest order that the bound allows, step up ever faster, then bisect back."""
    started, objective, original, rules = perf_counter(), problem.objective, problem.original, problem.constraints
    sampled = isinstance(original, FrequencyData | FunctionModel)
    orders, allowed = objective.orders(original), tol * objective.size(original)
    if sampled:  # each further channel brings its own values
        orders = range(
            (len(orders) - 1) * 2 * original.inputs * original.outputs // (original.inputs + original.outputs) + 1
        )
    first = _first_allowed(problem, orders[:MOST_PROVED] if sampled else orders, allowed)
    search = _Search(problem, method, run, tol, first)
    try:
        if sampled or rules.passive or rules.reciprocal:
            _search_fits(search, orders, sampled)
        else:
            _lowest(orders[first - orders[0] :], lambda order: search.at(order) <= tol)
    except Interrupted as stop:
        if stop.result is not None:
            search.tried[stop.result.order] = min(
                stop.result, search.tried.get(stop.result.order, stop.result), key=search.loss
            )
        raise _stopped(search, orders[0], started) from None
    except KeyboardInterrupt:
        raise _stopped(search, orders[0], started) from None
    if not search.tried:
        raise search.failures[-1]
    return search.conclusion(orders[0], perf_counter() - started)


def _first_allowed(problem: Problem, orders: range, allowed: float) -> int:
    """The lowest order that the bound does not rule out. It is sought from below, where bounds are cheap."""
    return _lowest(orders, lambda order: problem.objective.lower_bound(problem.original, order) <= allowed)


def _lowest(orders: range, holds: Callable[[int], bool]) -> int:
    """Step up ever faster, then bisect back. The last order stands for none."""
    failed, step = -1, 1
    while not holds(orders[index := min(failed + step, len(orders) - 1)]):
        if index == len(orders) - 1:
            return orders[-1]
        failed, step = index, max(1, index)
    return orders[bisect_left(orders, True, failed + 1, index, key=holds)]


def _stopped(search: _Search, lowest: int, started: float) -> Interrupted:
    if not search.tried:
        return Interrupted()
    return Interrupted(replace(search.conclusion(lowest, perf_counter() - started), status="stopped"))


def _search_fits(search: _Search, orders: range, sampled: bool) -> None:
    """Noise or a constraint may put a floor under the error. Quick fits find the order, and full ones lower it."""
    problem, quick = search.problem, "quick" if search.method.name == "auto" else None
    size, floor = problem.objective.size(problem.original), unavoidable_error(problem)
    goal, lowest = search.tol, search.first
    if floor > search.tol * size:
        goal, lowest = NEARLY * floor / size, orders[0]
    order, ceiling = _scouted(search, goal * size) if sampled else (lowest, orders[-1])
    order, ceiling = max(order, min(lowest, ceiling)), min(ceiling, orders[-1])
    _step_up(search, min(order, ceiling), ceiling, orders[-1], goal, quick)
    search.ended = True
    if not search.tried:
        return
    if search.goal > search.tol:
        search.at(min(search.tried, key=lambda order: search.loss(search.tried[order])))
    if search.goal > search.tol:
        lowest = _first_allowed(problem, range(orders[0], search.chosen + 1), search.goal * size)
    below = max([lowest - 1, *(order for order in search.tried if order < search.chosen)])
    while search.chosen - below > 1 + search.chosen // 20:
        if search.at(middle := (below + search.chosen) // 2, quick) > search.goal:
            below = middle
    if search.goal == search.tol and quick:
        while (order := search.chosen - 1 - search.chosen // 20) >= lowest and search.at(order) <= search.tol:
            pass
    if search.goal > search.tol:
        search.at(search.chosen)


def _step_up(search: _Search, order: int, ceiling: int, highest: int, goal: float, effort: str | None) -> None:
    """Raise the order until the goal is met, the ceiling is reached, or twice the states gain next to nothing."""
    losses, start = dict[int, float](), order
    while (loss := search.at(order, effort)) > goal:
        losses[order] = loss
        earlier = min((before for r, before in losses.items() if 2 * r + 4 <= order), default=inf)
        near = loss < 1.5 * goal and search.first <= 2 * ceiling  # then a few more states are worth a try
        top = min(2 * ceiling if near else ceiling, highest)
        fitted = order in search.tried and search.tried[order].relative_error < 0.5
        if order >= top or (fitted and NEARLY * min(losses.values()) > earlier):
            search.reason = search.reason or f"The error stops falling near order {order}, so the search ended there."
            return
        order = min(order + max(1, order - start, ceil(order / 8)), ceil(1.5 * order + 1), top)


def _scouted(search: _Search, allowed: float) -> tuple[int, int]:
    """The order at which to start on samples, and that beyond which a fit only follows their noise."""
    problem, seen = search.problem, list[Probe]()
    ports = min(problem.original.inputs, problem.original.outputs)
    for probe in probes(problem.original, problem.objective.weighting, search.run):
        seen.append(probe)
        if problem.error(probe.frame.back(probe.fit.model())) <= allowed:
            before = seen[max(len(seen) - 2, 0)].degree
            return ports * (before + probe.degree + 1) // 2, ports * (4 * probe.degree + 8)
    useful = knee(seen)
    noisy = useful.roughness > 0.5 or seen[-1].roughness > 0.5
    cause = "what is left looks like noise" if noisy else "no stable model seems to follow what is left"
    poles = count(useful.degree, "pole")
    search.reason = f"A fit stops improving at about {poles}: {cause}, with a root mean square of {useful.spread:.3g}."
    order = max(ports * useful.degree, len(problem.pins) // 2 * ports)
    return order, order
