"""A look at many orders, or at many methods, before choosing one."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from numbers import Real
from typing import Any

from loworder.api.request import as_original, build_problem, whole_number
from loworder.api.setting import running
from loworder.drivers.compare import compare_methods
from loworder.drivers.sweep import default_orders, failure, share_bounds, sweep_orders
from loworder.errors import InputError, Interrupted, SolverError, unknown_choice
from loworder.methods.row import Method
from loworder.methods.table import METHODS
from loworder.problem.problem import Problem
from loworder.problem.result import Result
from loworder.views.survey import Survey


def sweep(
    model: Any,
    orders: Iterable[int] | None = None,
    *,
    norm: str | None = None,
    method: str = "auto",
    effort: str = "quick",
    seed: int = 0,
    progress: Any = False,
    executor: Any = None,
    **options: Any,
) -> Survey:
    """The error and the lower bound against the order, as a mapping from each order to its `Result`.

    The model is decomposed once. With "auto" the error never rises: an order that gains nothing is tried again from
    the model of the order before.

    Args:
        model: Anything that `reduce` takes.
        orders: The orders to try, such as `range(2, 31, 2)`. The default is about ten low ones.
        effort: As in `reduce`, but "quick" by default.
        **options: The weights, band, constraints and method's options of `reduce`.

    Raises:
        InputError: The input is unusable, or the method cannot honour an option.
        SolverError: No order gave a model. Where only some fail, they are rows with the status "failed".
        Interrupted: On Ctrl-C; its `result` is the table so far.
    """
    if orders is not None:
        if not isinstance(orders, Iterable) or not (orders := list(orders)):
            raise InputError(f"orders must hold one order or more, such as range(2, 21, 2), not {orders!r}.")
        orders = sorted({whole_number("Each order", order) for order in orders})
    original = as_original(model, options.get("band"))
    with running(original, effort, seed, progress, executor) as run:
        problem, row = build_problem(original, orders[-1] if orders else 0, method, norm, **options)
        rows = sweep_orders(problem, row, run, orders or default_orders(problem))
        survey = _collect(rows, lambda found: Survey("order", share_bounds(found)))
    if all(result.model is None for result in survey.values()):
        raise SolverError(survey[max(survey)].notes[-1])
    return survey


def compare(
    model: Any,
    order: int,
    *,
    norm: str = "hinf",
    methods: Iterable[str] | None = None,
    time_limit: float | None = None,
    effort: str = "normal",
    seed: int = 0,
    progress: Any = False,
    executor: Any = None,
    **options: Any,
) -> Survey:
    """Every applicable method at one order, as a mapping from each name to its `Result`, the best first.

    Args:
        model: Anything that `reduce` takes.
        order: The number of states.
        methods: The names to try. The default is all that take this model, this norm and these options.
        time_limit: Seconds for each method, after which it gives its best model so far. By default "auto" runs to
            its end, and each other method gets twice as long, and 10 seconds at least.
        **options: The weights, band and constraints of `reduce`.

    Raises:
        InputError: The input is unusable. A method that fails is a row with the status "failed".
        Interrupted: On Ctrl-C; its `result` is the table so far.
    """
    order = whole_number("The order", order)
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) > 0):
        raise InputError(f"time_limit must be a positive number of seconds, not {time_limit!r}.")
    names = _names(methods)
    original = as_original(model, options.get("band"))
    with running(original, effort, seed, progress, executor) as run:
        entries: list[tuple[Problem, Method]] = []
        refusals: dict[str, InputError] = {}
        for name in names:
            try:
                entries.append(build_problem(original, order, name, norm, **options))
            except InputError as refusal:
                refusals[name] = refusal
        if not entries:
            raise refusals[names[0]]
        refused = {name: failure(entries[0][0], name, str(why)) for name, why in refusals.items() if methods}
        rows = compare_methods(entries, run, time_limit, named=methods is not None)
        return _collect(rows, lambda found: _ranked(found | refused))


def _names(methods: Iterable[str] | None) -> list[str]:
    """The methods' own names, `auto` first."""
    known = {name: row.name for row in METHODS for name in (row.name, *row.aliases)}
    asked = list(
        known if methods is None else methods.replace(",", " ").split() if isinstance(methods, str) else methods
    )
    if not asked:
        raise InputError("methods is empty. Name one or more, or leave it out for all.")
    for name in asked:
        if name not in known:
            raise unknown_choice("method", name, known)
    return sorted({known[name] for name in asked}, key=lambda name: (name != "auto", name))


def _ranked(found: dict[str, Result]) -> Survey:
    """All rows answer one problem, so they share the best bound that any has proved."""
    bound = max(result.lower_bound for result in found.values())
    ranking = sorted(found.items(), key=lambda row: row[1].error)
    return Survey("method", {name: replace(row, lower_bound=min(bound, row.error)) for name, row in ranking})


def _collect(rows: Iterator[tuple[Any, Result]], table: Callable[[dict[Any, Result]], Survey]) -> Survey:
    found: dict[Any, Result] = {}
    try:
        for key, result in rows:
            found[key] = result
    except KeyboardInterrupt:
        raise Interrupted(table(found) if found else None) from None
    return table(found)
