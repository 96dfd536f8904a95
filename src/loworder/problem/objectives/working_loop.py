"""A closed loop as the methods see it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loworder.analysis.loops import loop_gain, stable_loop
from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.problem.objective import Measurement, Objective
from loworder.problem.problem import Problem
from loworder.systems.feedback import Blocks, close, mixed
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
    holds: Callable[[Blocks], bool] = lambda model: True  # whether a model passes the last check, on the user's plant

    def admits(self, model: Blocks) -> bool:
        """Whether the loop is stable, and the blocks too if they must be."""
        return (not self.stable or is_stable(model)) and stable_loop(model, self.plant) is not None

    def is_small_enough(self, original: Blocks) -> bool:
        """Whether the original is itself an answer."""
        return self.wanted == original.orders and self.admits(original)

    def reference(self, original: Blocks) -> StateSpace | None:
        """The closed loop to match."""
        return stable_loop(original, self.plant) if self.match else None

    def measure(self, original: Any, model: Any) -> Measurement:
        if not self.admits(model) or (loop := stable_loop(model, self.plant)) is None:
            return Measurement(np.inf, "exact")
        return Measurement(loop_gain(loop, self.reference(original)), "exact")

    def raised(self, original: Blocks, extra: int) -> Orders:
        """The wanted orders with `extra` states more, or fewer, in each block that is reduced."""
        pairs = zip(self.wanted, original.orders, strict=True)
        return tuple(min(max(order + extra, 0), full) if order < full else full for order, full in pairs)

    def for_block(self, original: Blocks, k: int) -> "WorkingLoop":
        """The objective of block k alone, with the other blocks in the plant."""
        rows, columns = (
            _block_first(total, [part.D.shape[axis] for part in original.parts], k)
            for total, axis in ((self.plant.outputs, 1), (self.plant.inputs, 0))
        )
        plant = close(mixed(self.plant, rows, columns.T), Blocks.of(original.parts[:k] + original.parts[k + 1 :]))
        own = np.s_[k : k + 1]
        return replace(
            self,
            plant=plant,
            wanted=self.wanted[own],
            kept=self.kept[own],
            gains=self.gains[own],
            labels=self.labels[own],
            holds=lambda model: True,
        )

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


def _block_first(total: int, sizes: list[int], k: int) -> Array:
    """The permutation that puts block k before the others, whose channels are the last of `total`."""
    outer, *blocks = np.split(np.eye(total), total - np.cumsum(sizes[::-1])[::-1])
    return np.vstack([outer, blocks.pop(k), *blocks])


def working_loop(problem: Problem) -> tuple[WorkingLoop, Blocks]:
    """The objective and the original of a prepared problem."""
    assert isinstance(problem.objective, WorkingLoop)
    return problem.objective, problem.original
