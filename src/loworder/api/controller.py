"""Reduction inside a loop: of a controller, or of blocks of a diagram."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from loworder.analysis.loops import stable_loop, well_posed, worst_pole
from loworder.api.interconnection import Interconnection, surroundings
from loworder.api.loops import Loop, as_loop, as_proper, in_one_time_domain
from loworder.api.request import check_comparable, check_goal, whole_number
from loworder.api.setting import running
from loworder.drivers.dispatch import choose, method_options
from loworder.drivers.pipeline import solve
from loworder.drivers.tolerance import meet_tolerance
from loworder.errors import InputError, Interrupted, unknown_choice
from loworder.methods.row import Input, Method
from loworder.problem.objectives.closed_loop import GOALS, BlockLoop, ControlLoop
from loworder.problem.problem import Problem
from loworder.problem.result import Result
from loworder.systems.base import description
from loworder.systems.feedback import Blocks, close
from loworder.systems.statespace import StateSpace


def reduce_controller(
    plant: Any,
    controller: Any,
    order: int | None = None,
    *,
    tol: float | None = None,
    feedback: int | None = None,
    objective: str | None = None,
    method: str = "auto",
    keep_integrators: bool = True,
    stable_controller: bool = False,
    start: Any = None,
    effort: str = "normal",
    seed: int = 0,
    progress: Any = False,
    executor: Any = None,
    **options: Any,
) -> Result:
    """A smaller controller that stabilises the plant. The result's `error` is the change of the closed loop.

    Args:
        plant: A generalised plant, with the controller on its last inputs and outputs; or a plant of the
            controller's size, whose closed loop leads from the reference to the plant's output.
        controller: The full controller. It must stabilise the plant.
        order: The number of states, kept integrators included. Give this or `tol`.
        tol: The loss of performance allowed: the closed-loop norm may rise by this share. Under the objectives
            "match" and "extended", their relative change is held below it too.
        feedback: +1 for u = +K y (the default for a generalised plant), -1 for u = -K y (for a plain loop).
        objective: What is minimised: "performance", the new closed-loop norm (the default for a generalised plant);
            "match", the change of the closed loop (for a plain loop); or "extended", that of the extended loop.
        method: "auto", "enns", "closed-loop", "structured-sdp" or "nugap-sdp".
        keep_integrators: Keep the controller's poles on the stability boundary exactly, with their residues.
        stable_controller: Let the rest of the controller have stable poles only.
        start: A controller from which an iterative method starts.
        effort: "quick", "normal" or "thorough".
        seed: The seed of all random starts.
        progress: True for a bar on the terminal, or a function (activity, fraction done or None).
        executor: A `concurrent.futures.Executor` or a Dask client for independent work.
        **options: The method's own options, as `loworder methods` lists them.

    Raises:
        InputError: The input is unusable, or the full controller does not stabilise the plant.
        SolverError: No stabilising controller was found; the message names the lowest order that worked.
        Interrupted: On Ctrl-C; its `result` is the best controller so far.
    """
    check_goal(order, tol)
    loop, row = as_loop(plant, controller, feedback), _row(method, objective, start, options)
    gang = objective is None and "limit" in row.options  # what the nu-gap method limits unless told otherwise
    measure = ControlLoop(
        plant=loop.plant,
        goal=objective or ("extended" if gang else "match" if loop.plain else "performance"),
        outer=not (loop.plain or gang),
        keep_integrators=bool(keep_integrators),
        stable=bool(stable_controller),
        feedback=loop.feedback,
        plain=loop.plain,
    )
    with running(loop.plant, effort, seed, progress, executor) as run:
        if not measure.is_stable(loop.controller, loop.controller):
            raise _not_stabilising(loop, as_loop(plant, controller, -loop.feedback))
        start = None if start is None else _start(start, loop.controller, "The start")
        problem = Problem(loop.controller, measure, int(order or 0), start=start, options=method_options(row, options))
        return solve(problem, row, run) if tol is None else meet_tolerance(problem, row, run, tol)


def reduce_blocks(
    diagram: Interconnection,
    orders: Mapping[str, int],
    *,
    objective: str = "match",
    method: str = "auto",
    keep_integrators: bool = True,
    stable_blocks: bool = False,
    start: Any = None,
    effort: str = "normal",
    seed: int = 0,
    progress: Any = False,
    executor: Any = None,
) -> Result:
    """The diagram with smaller blocks, found together. The result's `model` is an Interconnection with the same
    wiring, its `order` counts all blocks, and its `error` is the change of the whole, which stays stable.

    Args:
        diagram: A stable Interconnection.
        orders: The order of each block that is to be reduced, by its name.
        objective: What is minimised: "match", the change of the whole; "extended", that of the whole with signals
            added and measured at both ends of each reduced block; or "performance", the norm of the whole.
        method: "auto", "enns", "closed-loop" or "structured-sdp".
        keep_integrators: Keep the blocks' poles on the stability boundary exactly, with their residues.
        stable_blocks: Let the rest of each reduced block have stable poles only.
        start: A diagram or an earlier result, from whose blocks an iterative method starts.
        effort, seed, progress, executor: As in `reduce`.
    """
    _check_request(diagram, orders)
    row, names, shares = _row(method, objective, start, {}), tuple(orders), tuple(map(int, orders.values()))
    if "limit" in row.options:
        raise InputError(f"Method '{method}' is for one controller. Use 'structured-sdp' or 'auto'.")
    blocks = Blocks.of(diagram.blocks[name] for name in names)
    measure = BlockLoop(
        plant=surroundings(diagram, names),
        goal=objective or "match",
        keep_integrators=bool(keep_integrators),
        stable=bool(stable_blocks),
        shares=shares,
        names=names,
    )

    def rewired(result: Result) -> Result:
        pairs = zip(names, result.model.parts, strict=True)
        model = diagram.with_blocks({name: replace(part, **description(diagram.blocks[name])) for name, part in pairs})
        return replace(result, model=model, order=model.order, original_order=diagram.order)

    with running(measure.plant, effort, seed, progress, executor) as run:
        if not measure.is_stable(blocks, blocks):
            raise InputError(
                f"The diagram is not stable: it has a pole at {worst_pole(diagram.state_space())}, so its change has "
                "no norm. Check the signs, or add the controller that stabilises it."
            )
        try:
            return rewired(
                solve(Problem(blocks, measure, sum(shares), start=_starts(start, diagram, orders)), row, run)
            )
        except Interrupted as stop:
            raise Interrupted(stop.result and rewired(stop.result)) from None


def _row(method: str, objective: str | None, start: Any, options: Mapping[str, Any]) -> Method:
    if objective is not None and objective not in GOALS:
        raise unknown_choice("objective", objective, GOALS)
    return choose(method, Input.LOOP, None, set() if start is None else {"start"}, options)


def _not_stabilising(loop: Loop, opposite: Loop) -> InputError:
    sign, other = ("+", "-") if loop.feedback > 0 else ("-", "+")
    cause = "the loop is algebraic, and has no solution"
    if well_posed(loop.controller, loop.plant):
        cause = f"the closed loop has a pole at {worst_pole(close(loop.plant, loop.controller))}"
    remedy = f"Nor would u = {other}K y. Check that the controller is on the plant's last inputs and outputs."
    if stable_loop(opposite.controller, opposite.plant) is not None:
        remedy = f"With u = {other}K y it would: set feedback={other}1."
    return InputError(f"The full controller does not stabilise the plant with u = {sign}K y: {cause}. {remedy}")


def _start(given: Any, original: StateSpace, what: str) -> StateSpace:
    start = in_one_time_domain({"the loop": original, "the start": as_proper(given, what)})[1]
    check_comparable(original, start, what)
    return start


def _starts(start: Any, diagram: Interconnection, orders: Mapping[str, int]) -> Blocks | None:
    if start is None:
        return None
    other = start.model if isinstance(start, Result) else start
    if not isinstance(other, Interconnection) or not set(orders) <= set(other.blocks):
        raise InputError(f"start must be an Interconnection or an earlier result with the blocks {', '.join(orders)}.")
    for name, order in orders.items():
        if other.blocks[name].order > order:
            raise InputError(f"The start's block '{name}' has more than {order} states. Give a smaller start.")
    return Blocks.of(_start(other.blocks[name], diagram.blocks[name], f"The start's block '{name}'") for name in orders)


def _check_request(diagram: Any, orders: Any) -> None:
    if not isinstance(diagram, Interconnection):
        raise InputError(f"reduce_blocks needs an Interconnection, not a {type(diagram).__name__}.")
    if not isinstance(orders, Mapping) or not orders:
        raise InputError(
            f"orders must map names of blocks to their orders, as in {{'{next(iter(diagram.blocks))}': 2}}."
        )
    for name, order in orders.items():
        if name not in diagram.blocks:
            raise unknown_choice("block", name, diagram.blocks)
        whole_number(f"The order of block '{name}'", order)
