"""What a smaller controller, or smaller blocks of a diagram, do to the closed loop."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from loworder.analysis.bounds.hankel import hankel_bound
from loworder.analysis.loops import loop_gain, margin, stable_loop
from loworder.errors import SolverError
from loworder.problem.objective import Measurement, Objective
from loworder.problem.result import Result
from loworder.systems.feedback import Blocks, with_ports
from loworder.systems.statespace import StateSpace
from loworder.transforms.integrators import set_aside

GOALS = ("performance", "match", "extended")


@dataclass(frozen=True, eq=False, kw_only=True)
class ClosedLoop(Objective):
    """The original is a controller on the last channels of `plant`, with u = +K y.

    The error is always the change of the closed loop. `goal` is what the methods minimise: the norm of the new
    closed loop ("performance"), the error ("match"), or the change of the extended loop ("extended").
    """

    name = "hinf"

    plant: StateSpace
    goal: str
    outer: bool = True  # whether the extended loop has the plant's other channels, or is the gang of four alone
    keep_integrators: bool = True
    stable: bool = False  # whether the reduced blocks must be stable, but for what is kept
    shares: tuple[int, ...] | None = None  # the order of each block, where there are several

    def blocks(self, model: Any) -> Blocks:
        """What stands in the loop, for the original or for a reduced model."""
        return model if isinstance(model, Blocks) else Blocks.of([model])

    def assemble(self, parts: list[StateSpace]) -> StateSpace:
        """The inverse of `blocks`."""
        return parts[0]

    def labels(self) -> tuple[str, ...]:
        """What messages call each block."""
        return ("the controller",)

    def goal_plant(self, blocks: StateSpace) -> StateSpace:
        """The plant whose closed loop the goal is about."""
        if self.goal != "extended":
            return self.plant
        return with_ports(self.plant, blocks.outputs, blocks.inputs, self.outer)

    @cached_property
    def _loops(self) -> dict[tuple[Any, bool], StateSpace | None]:
        return {}

    def loop(self, model: Any, of_goal: bool = False) -> StateSpace:
        """The closed loop, checked by its eigenvalues."""
        if (key := (model, of_goal and self.goal == "extended")) not in self._loops:
            blocks = self.blocks(model)
            self._loops[key] = stable_loop(blocks, self.goal_plant(blocks) if of_goal else self.plant)
        if (loop := self._loops[key]) is None:
            raise SolverError("The reduced model does not stabilise the loop. Ask for a higher order.")
        return loop

    def measure(self, original: Any, model: Any) -> Measurement:
        return Measurement(loop_gain(self.loop(original), self.loop(model)), "exact")

    def size(self, original: Any) -> float:
        return loop_gain(self.loop(original))

    def loss(self, original: Any, result: Result) -> float:
        """The relative rise of the closed-loop norm, or the relative change that the goal is about if that is more."""
        size = self.size(original)
        rise = self.size(result.model) / size - 1 if size else result.relative_error
        if self.goal == "performance":
            return rise
        change, whole = self._goal_change(original, result.model)
        return max(rise, change / whole if whole else result.relative_error)

    def _goal_change(self, original: Any, model: Any) -> tuple[float, float]:
        full = self.loop(original, of_goal=True)
        return loop_gain(full, self.loop(model, of_goal=True)), loop_gain(full)

    def lower_bound(self, original: Any, order: int) -> float:
        """The new closed loop has the plant's states and `order` more, so the Hankel bound holds for the error."""
        return hankel_bound(self.loop(original), self.plant.order + order) if self.goal == "match" else 0.0

    def orders(self, original: Any) -> range:
        kept, rest = set_aside(original, self.keep_integrators)
        return range(kept.order, kept.order + rest.order + 1)

    def is_stable(self, original: Any, model: Any) -> bool:
        return stable_loop(self.blocks(model), self.plant) is not None

    def findings(self, original: Any, model: Any) -> dict[str, Any]:
        before, after = self.size(original), self.size(model)
        notes = [f"The closed-loop norm was {before:.6g} and is {after:.6g}."]
        if self.goal == "extended":
            change, whole = self._goal_change(original, model)
            notes.append(f"The extended loop, of norm {whole:.6g}, changes by {change:.6g}.")
        return {"closed_loop_norm": after, "notes": notes}


@dataclass(frozen=True, eq=False, kw_only=True)
class ControlLoop(ClosedLoop):
    """One controller. `feedback` is the user's sign, which `plant` has absorbed."""

    feedback: int = 1
    plain: bool = False

    def findings(self, original: Any, model: Any) -> dict[str, Any]:
        found = super().findings(original, model)
        before, after = (margin(self.blocks(controller), self.plant) for controller in (original, model))
        kind = "a plain loop, from the reference to the plant's output" if self.plain else "a generalised plant"
        notes = [
            f"Feedback u = {'+' if self.feedback > 0 else '-'}K y in {kind}; objective '{self.goal}'.",
            *found["notes"],
            f"The stability margin was {before:.4g} and is {after:.4g}.",
        ]
        if after < before / 10:
            notes.append("Most of the margin is lost. A higher order, or objective='extended', protects it.")
        poles = np.linalg.eigvals(set_aside(model, True)[1].A)
        if unstable := int((np.abs(poles) > 1 if model.dt else poles.real > 0).sum()):
            notes.append(f"The reduced controller has {unstable} unstable pole{'s' * (unstable > 1)} of its own.")
        return {**found, "stability_margin": after, "notes": notes}


@dataclass(frozen=True, eq=False, kw_only=True)
class BlockLoop(ClosedLoop):
    """The original is the `Blocks` of a diagram that are to be reduced, and `plant` is the rest of it."""

    names: tuple[str, ...]

    def assemble(self, parts: list[StateSpace]) -> StateSpace:
        return Blocks.of(parts)

    def labels(self) -> tuple[str, ...]:
        return tuple(f"block '{name}'" for name in self.names)

    def findings(self, original: Any, model: Any) -> dict[str, Any]:
        found, changes = super().findings(original, model), zip(self.names, original.orders, model.orders, strict=True)
        sizes = ", ".join(f"'{name}' from {before} to {after} states" for name, before, after in changes)
        return {**found, "notes": [f"Reduced for the objective '{self.goal}': {sizes}.", *found["notes"]]}
