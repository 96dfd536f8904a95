"""Closed-loop balanced residualisation."""

from collections.abc import Callable

import numpy as np

from loworder.analysis.loops import stable_loop
from loworder.errors import SolverError
from loworder.methods.balanced.residualise import residualised
from loworder.problem.objectives.working_loop import Orders, WorkingLoop, working_loop
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.base import memoised
from loworder.systems.feedback import Blocks
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance_by, gramian_factors

Reduction = Callable[[Blocks, StateSpace, Orders], Blocks]  # of blocks that stabilise a plant


def closed_loop(problem: Problem, run: Run) -> Candidate:
    """Balance each block by its own diagonal blocks of the closed loop's Gramians, and let its weak states settle.

    The block may be unstable. Ceton, Wortelboer and Bosgra, Proc. 2nd European Control Conference, 1993.
    """
    run.report("Balancing the closed loop")
    return checked(problem, residualised_in_loop)


def checked(problem: Problem, reduction: Reduction) -> Candidate:
    """The reduction if it stabilises the loop; otherwise the error that names the lowest order at which it does."""
    objective, blocks = working_loop(problem)

    def at(extra: int) -> Blocks | None:
        return admitted(objective, reduction, blocks, objective.raised(blocks, extra))

    if (model := at(0)) is None:
        raise objective.refusal(blocks, lambda extra: at(extra) is not None, " Method 'auto' searches further.")
    return Candidate(model)


def admitted(objective: WorkingLoop, reduction: Reduction, blocks: Blocks, orders: Orders) -> Blocks | None:
    """The reduction of `blocks`, or None if it does not exist or does not stabilise the loop."""
    try:
        whole = all(order >= full for order, full in zip(orders, blocks.orders, strict=True))
        model = blocks if whole else reduction(blocks, objective.plant, orders)
    except (SolverError, np.linalg.LinAlgError):
        return None
    return model if objective.admits(model) else None


@memoised
def balanced_in_loop(blocks: Blocks, plant: StateSpace) -> Blocks:
    """Each block with its states in the order of their weight in the closed loop."""
    if (loop := stable_loop(blocks, plant)) is None:
        raise SolverError("The loop is not stable.")
    R, L = gramian_factors(loop)
    rows = np.split(np.arange(plant.order, loop.order), np.cumsum(blocks.orders[:-1], dtype=int))
    return Blocks.of(
        balance_by(part, R[own], L[own]).system if part.order else part
        for part, own in zip(blocks.parts, rows, strict=True)
    )


def residualised_in_loop(blocks: Blocks, plant: StateSpace, orders: Orders) -> Blocks:
    """A `Reduction`."""
    parts = balanced_in_loop(blocks, plant).parts
    return Blocks.of(residualised(part, min(order, part.order)) for part, order in zip(parts, orders, strict=True))
