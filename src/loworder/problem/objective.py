"""What a measure of error must supply. Nothing outside an objective branches on the name of a norm."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from loworder.analysis.cancel import stable_parts
from loworder.problem.result import Result
from loworder.problem.sampler import sampler_of
from loworder.problem.weighting import Weighting
from loworder.systems.samples import FrequencyData
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance
from loworder.transforms.frame import Frame
from loworder.transforms.schur_form import is_stable
from loworder.transforms.split import split

PLAIN = Weighting()


class Measurement(NamedTuple):
    """An error, and whether it is "exact", "sampled" or "estimated"."""

    error: float
    kind: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Objective:
    """A measure of the error between an original and a model. It holds no state about either."""

    name: ClassVar[str]
    below_peak: ClassVar[bool] = False  # whether a bound on the H-infinity error bounds this one too

    weighting: Weighting = PLAIN

    def measure(self, original: Any, model: Any) -> Measurement:
        """The error of `model`, computed afresh."""
        raise NotImplementedError

    def norm(self, model: Any) -> float:
        """The size of one model; inf if it is unstable or improper."""
        raise NotImplementedError

    def size(self, original: Any) -> float:
        """What `relative_error` and `tol` divide by."""
        raise NotImplementedError

    def loss(self, original: Any, result: Result) -> float:
        """What `tol` limits."""
        return result.relative_error

    def lower_bound(self, original: Any, order: int) -> float:
        """A proved floor under the error of every model of this order, kept states included."""
        return 0.0

    def orders(self, original: Any) -> range:
        """The orders that make sense: from the states that must be kept to those that hold all there is."""
        if hasattr(original, "order"):
            return range(original.order + 1)
        return range(len(sampler_of(original, self.weighting).grid.omega) // 2 + 1)

    def is_stable(self, original: Any, model: Any) -> bool:
        """The result's `stable`."""
        return is_stable(model)

    def findings(self, original: Any, model: Any) -> dict[str, Any]:
        """Further fields of the Result, such as `closed_loop_norm`; "notes" adds to the notes."""
        return {}

    def fit_frame(self, frame: Frame) -> Frame:
        """The nearest frame that keeps this measure, up to `unit`."""
        return frame

    def in_frame(self, frame: Frame) -> Self:
        """This objective for working models."""
        return self if self.weighting.plain else replace(self, weighting=self.weighting.in_frame(frame))

    def unit(self, frame: Frame) -> float:
        """The user's error for a working error of 1."""
        return frame.gain


@dataclass(frozen=True, eq=False, kw_only=True)
class Additive(Objective):
    """A norm of G - Gr between dense state-space models, after the parts that both keep have cancelled."""

    def between(self, stable: StateSpace, minus: StateSpace | None = None) -> float:
        """The weighted norm of a stable model, or of the difference of two."""
        raise NotImplementedError

    def floor(self, stable: StateSpace, order: int) -> float:
        """`lower_bound` for a stable original."""
        return 0.0

    def measure(self, original: Any, model: Any) -> Measurement:
        parts = stable_parts(original, model)
        return Measurement(np.inf if parts is None else self.between(*parts), "exact")

    def norm(self, model: Any) -> float:
        parts = split(model)
        return np.inf if parts.kept else self.between(parts.stable)

    def size(self, original: Any) -> float:
        return self.between(split(original).stable)

    def lower_bound(self, original: Any, order: int) -> float:
        parts = split(original)
        return self.floor(parts.stable, order - parts.kept) if order >= parts.kept else 0.0

    def orders(self, original: Any) -> range:
        if not isinstance(original, StateSpace):
            return super().orders(original)
        parts = split(original)
        return range(parts.kept, parts.kept + balance(parts.stable).system.order + 1)

    def is_stable(self, original: Any, model: Any) -> bool:
        return is_stable(model) and not (isinstance(original, StateSpace) and split(original).unstable)


@dataclass(frozen=True, eq=False, kw_only=True)
class OfResponse(Additive):
    """A norm of the frequency response, whose `between` also takes samples or a function as the original."""

    def measure(self, original: Any, model: Any) -> Measurement:
        if isinstance(original, StateSpace):
            kind = "exact" if self.weighting.rational else "estimated"
            return Measurement(super().measure(original, model).error, kind)
        kind = "sampled" if isinstance(original, FrequencyData) else "estimated"
        return Measurement(self.between(original, model), kind)

    def norm(self, model: Any) -> float:
        return super().norm(model) if isinstance(model, StateSpace) else self.between(model)
