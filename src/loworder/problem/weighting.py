"""Where the error counts: weights on both sides, and a band."""

from dataclasses import dataclass

import numpy as np

from loworder.analysis.response import response
from loworder.arrays import Array
from loworder.systems.algebra import multiply
from loworder.systems.base import Model
from loworder.systems.statespace import StateSpace
from loworder.transforms.frame import Frame


@dataclass(frozen=True, eq=False)
class Weighting:
    """The error is output (G - Gr) input, on `band` (rad/s). None stands for the identity and the whole axis.

    A weight is a dense StateSpace without E and without poles on the axis (a constant has no states),
    or else a FunctionModel.
    """

    output: Model | None = None
    input: Model | None = None
    band: tuple[float, float] | None = None

    @property
    def weights(self) -> tuple[Model, ...]:
        return tuple(weight for weight in (self.output, self.input) if weight is not None)

    @property
    def plain(self) -> bool:
        return not self.weights and self.band is None

    @property
    def rational(self) -> bool:
        """Whether every weight is a state-space model, so that norms can be exact."""
        return all(isinstance(weight, StateSpace) for weight in self.weights)

    @property
    def constant(self) -> bool:
        """Whether no weight depends on the frequency. The band is not looked at."""
        return all(isinstance(weight, StateSpace) and not weight.order for weight in self.weights)

    @property
    def selective(self) -> bool:
        """Whether some frequencies count more than others."""
        return self.band is not None or not self.constant

    def at(self, omega: Array) -> tuple[Array | None, Array | None]:
        """The output and the input weight at these frequencies."""
        left, right = (None if weight is None else response(weight, omega) for weight in (self.output, self.input))
        return left, right

    def around(self, system: StateSpace) -> StateSpace:
        """output * system * input, for rational weights."""
        if isinstance(self.output, StateSpace):
            system = multiply(self.output, system)
        return multiply(system, self.input) if isinstance(self.input, StateSpace) else system

    def in_frame(self, frame: Frame) -> "Weighting":
        """The same weighting of the working frequencies."""
        frame = frame.for_weights()
        left, right = (None if weight is None else frame.forward(weight) for weight in (self.output, self.input))
        if self.band is None:
            return Weighting(left, right)
        low, high = frame.frequencies(np.array(self.band)).tolist()
        return Weighting(left, right, (low, high))


def weigh(left: Array | None, values: Array, right: Array | None) -> Array:
    """left @ values @ right for stacks of matrices, where None is the identity."""
    values = values if left is None else left @ values
    return values if right is None else values @ right
