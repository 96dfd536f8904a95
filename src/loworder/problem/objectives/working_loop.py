"""A closed loop as the methods see it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from loworder.analysis.hinf_norm import peak_gain
from loworder.analysis.loops import stable_loop
from loworder.errors import SolverError
from loworder.problem.objective import Measurement, Objective
from loworder.problem.problem import Problem
from loworder.systems.feedback import Blocks
from loworder.systems.statespace import StateSpace
from loworder.transforms.frame import Frame
from loworder.transforms.schur_form import is_stable

Orders = tuple[int, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class WorkingLoop(Objective):
    """The original and the models are `Blocks` on the last channels of `plant`, which holds the kept poles.

    The user's block i is kept[i] + gains[i] * (block i). The error is that of the goal.
    """

    name = "hinf"

    plant: StateSpace
    match: bool  # whether the change of the closed loop counts, or its norm
    stable: bool
    wanted: Orders
    kept: tuple[StateSpace, ...]
    gains: tuple[float, ...]
    labels: tuple[str, ...]
    frame: Frame | None = None  # the map that `plant` and the blocks have undergone, and `kept` has not

    def admits(self, model: Blocks) -> bool:
        """Whether the loop is stable, and the blocks too if they must be."""
        return (not self.stable or is_stable(model)) and stable_loop(model, self.plant) is not None

    def reference(self, original: Blocks) -> StateSpace | None:
        """The closed loop to match."""
        return stable_loop(original, self.plant) if self.match else None

    def measure(self, original: Any, model: Any) -> Measurement:
        if not self.admits(model) or (loop := stable_loop(model, self.plant)) is None:
            return Measurement(np.inf, "exact")
        return Measurement(peak_gain(loop, self.reference(original)).gain, "exact")

    def raised(self, original: Blocks, extra: int) -> Orders:
        """The wanted orders with `extra` states more, or fewer, in each block that is reduced."""
        pairs = zip(self.wanted, original.orders, strict=True)
        return tuple(min(max(order + extra, 0), full) if order < full else full for order, full in pairs)

    def refusal(self, original: Blocks, works: Callable[[int], bool], remedy: str = "") -> SolverError:
        """The error for orders at which no model is admitted. `works` tries so many extra states in each block."""
        extra = next((k for k in range(1, max(original.orders) + 1) if works(k)), None)
        demand = "is stable itself and stabilises" if self.stable else "stabilises"
        failure = f"No model was found that {demand} the loop at {self._describe(self.wanted)}."
        if extra is None:
            return SolverError(f"{failure} No higher order worked either: allow unstable poles.{remedy}")
        return SolverError(
            f"{failure} The lowest that worked is {self._describe(self.raised(original, extra))}.{remedy}"
        )

    def _describe(self, orders: Orders) -> str:
        totals = [order + kept.order for order, kept in zip(orders, self.kept, strict=True)]
        if self.labels == ("the controller",):
            return f"order {totals[0]}"
        return " and ".join(f"order {total} for {label}" for total, label in zip(totals, self.labels, strict=True))


def working_loop(problem: Problem) -> tuple[WorkingLoop, Blocks]:
    """The objective and the original of a prepared problem."""
    assert isinstance(problem.objective, WorkingLoop)
    return problem.objective, problem.original
