"""The problem for G'. The convex programs have one denominator for each input, so they prefer few inputs."""

from dataclasses import dataclass, replace
from typing import Any

from loworder.arrays import Array
from loworder.problem.problem import Problem
from loworder.problem.run import Run
from loworder.problem.weighting import Weighting
from loworder.systems.algebra import transpose
from loworder.systems.base import memoised
from loworder.systems.function import FunctionModel
from loworder.systems.samples import FrequencyData
from loworder.systems.statespace import StateSpace


@dataclass(frozen=True, eq=False)
class Tall:
    """`problem` has no more inputs than outputs. `turn` maps models to it, and back."""

    problem: Problem
    flipped: bool

    @classmethod
    def of(cls, problem: Problem) -> "Tall":
        original, weighting, rules = problem.original, problem.objective.weighting, problem.constraints
        if original.inputs <= original.outputs:
            return cls(problem, False)
        swapped = Weighting(_transposed(weighting.input), _transposed(weighting.output), weighting.band)
        flipped = replace(
            problem,
            original=_transposed(original),
            objective=replace(problem.objective, weighting=swapped),
            constraints=replace(rules, dc_gain=None if rules.dc_gain is None else rules.dc_gain.T),
            start=_transposed(problem.start),
        )
        return cls(flipped, True)

    def turn(self, model: StateSpace) -> StateSpace:
        return transpose(model) if self.flipped else model

    def offer(self, run: Run, model: StateSpace, error: float) -> None:
        run.offer(self.turn(model), error)


def _transposed(model: Any) -> Any:
    return None if model is None else _dual(model)


@memoised
def _dual(model: Any) -> Any:
    if isinstance(model, FrequencyData):
        return FrequencyData(model.omega, model.response.swapaxes(1, 2))
    if isinstance(model, FunctionModel):
        return FunctionModel(_Swapped(model), (model.inputs, model.outputs), model.band, model.landmarks)
    return transpose(model)


@dataclass(frozen=True)
class _Swapped:
    model: FunctionModel

    def __call__(self, omega: Array) -> Array:
        return self.model.sample(omega).swapaxes(1, 2)
