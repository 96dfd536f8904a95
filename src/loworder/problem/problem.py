"""A reduction problem, and a method's answer to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from loworder.analysis.response import evaluate, response
from loworder.arrays import Array
from loworder.problem.objective import Objective
from loworder.problem.pins import Pin
from loworder.problem.sampler import Sampler, sampler_of
from loworder.systems.statespace import StateSpace
from loworder.transforms.frame import Frame


@dataclass(frozen=True, eq=False)
class Constraints:
    """What the reduced model must satisfy besides its order."""

    keep_dc: bool = False
    keep_feedthrough: bool = False
    passive: str | None = None  # "bounded-real" or "positive-real"
    reciprocal: bool = False
    keep_structure: bool = False
    dc_gain: Array | None = None  # given by the user, for data without a sample at 0
    feedthrough_point: float = np.inf  # where the user's D lies; see Frame


@dataclass(frozen=True, eq=False)
class Problem:
    """Find a model of at most `order` states that is close to `original`.

    Preparation maps a Problem to a Problem, so a method sees the form that its row asks for.
    """

    original: Any
    objective: Objective
    order: int
    constraints: Constraints = field(default_factory=Constraints)
    start: Any = None
    options: Mapping[str, Any] = field(default_factory=dict)  # the method's own, as its row declares them
    singular_values: Array = field(default_factory=lambda: np.zeros(0))  # Hankel, once the original is balanced
    truncation: StateSpace | None = None  # in the working frame: what `bt` gives in the user's discrete time
    frame: Frame = field(default_factory=Frame)  # what `normalised` has applied to the user's problem

    @property
    def system(self) -> StateSpace:
        """The original, for a method that has asked for a state-space model."""
        system: StateSpace = self.original
        return system

    @property
    def sampler(self) -> Sampler:
        return sampler_of(self.original, self.objective.weighting)

    def at_order(self, order: int) -> "Problem":
        """The same problem at another order, without a start that is too large for it."""
        fits = self.start is not None and self.start.order <= order
        return replace(self, order=order, start=self.start if fits else None)

    def error(self, model: Any) -> float:
        """The measured error of a model in this problem's units."""
        return self.objective.measure(self.original, model).error

    @cached_property
    def pins(self) -> tuple[Pin, ...]:
        """`keep_dc` and `keep_feedthrough` as interpolation conditions. For samples the kept D is zero."""
        rules, original, pins = self.constraints, self.original, []
        if rules.keep_dc:
            value = response(original, np.zeros(1))[0].real if rules.dc_gain is None else rules.dc_gain
            pins.append(Pin(1.0 if original.dt else 0.0, value))
        if rules.keep_feedthrough:
            value = np.zeros((original.outputs, original.inputs))
            if isinstance(original, StateSpace):
                value = evaluate(original, np.array([rules.feedthrough_point], complex))[0].real
            pins.append(Pin(rules.feedthrough_point, value))
        return tuple(pins)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A method's model, not yet measured. Its figures are in the units of the problem that the method saw."""

    model: Any
    status: str = "converged"  # or "stopped"
    history: tuple[float, ...] = ()  # the error at each iteration
    lower_bound: float = 0.0  # only what a rechecked certificate proves
    a_priori_bound: float | None = None
    truncation_error: float | None = None
    basis: tuple[Array, Array] | None = None
    notes: tuple[str, ...] = ()
