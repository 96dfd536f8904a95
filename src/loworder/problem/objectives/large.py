"""Any measure of error, for an original too large for dense work."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from loworder.analysis.bounds.adi import energy_floor, peak_floor
from loworder.analysis.cancel import stable_parts
from loworder.analysis.response import response
from loworder.problem.objective import Additive, Measurement, Objective
from loworder.problem.objectives.h2 import H2Error, ImpulseNorm
from loworder.problem.objectives.peak import PeakError
from loworder.problem.sampler import sampler_of
from loworder.problem.surrogate.emphasis import Emphasis
from loworder.problem.surrogate.sampled_floor import sampled_floor
from loworder.problem.surrogate.select import MOST_STATES, PRECISE, ROUGH, Surrogate, Wanted, for_order, surrogate
from loworder.systems.statespace import StateSpace
from loworder.transforms.frame import Frame
from loworder.transforms.large import core_of, is_large

PEAKS = 2  # of the error, at which the original itself is sampled


@dataclass(frozen=True, eq=False, kw_only=True)
class LargeError(Objective):
    """`inner`, taken on a surrogate that samples of the original show to be far more accurate than the error."""

    inner: Objective

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.inner.name

    @cached_property
    def energy(self) -> bool:
        return isinstance(self.inner, Additive) and not self.inner.below_peak

    def surrogate(self, model: Any, wanted: Wanted, report: Any = None) -> Surrogate | None:
        """None for a model that takes the dense path."""
        if not is_large(model):
            return None
        return surrogate(model, Emphasis(self.weighting, self.energy, model.dt), wanted, report)

    def for_order(self, model: StateSpace, order: int, report: Any = None) -> Surrogate | None:
        """The surrogate on which a reduction to this order works."""
        polynomial = core_of(model).polynomial
        # Only for a plain additive error is the least error known closely beforehand.
        fine = 1e-3 if isinstance(self.inner, Additive) and self.weighting.plain else 1e-5
        return self.surrogate(model, for_order(order - (polynomial.order if polynomial else 0), fine), report)

    def _dense(self, model: Any, wanted: Wanted = ROUGH) -> Any:
        found = self.surrogate(model, wanted)
        return model if found is None else found.system

    def measure(self, original: Any, model: Any) -> Measurement:
        wanted, used = ROUGH, None
        for _ in range(6):
            pair = [self.surrogate(one, wanted) for one in (original, model)]
            if pair == used:
                break
            second = model if pair[1] is None else pair[1].system
            first = original if pair[0] is None else pair[0].facing(second)
            used, (error, kind) = pair, self.inner.measure(first, second)
            if not any(pair):
                return Measurement(error, kind)
            if error == np.inf or all(found is None or found.error <= 3e-3 * error for found in pair):
                break
            wanted = _below(error)
        if pair[0] is not None and pair[1] is None and isinstance(self.inner, PeakError) and error < np.inf:
            error = max(error, self._sampled_peak(pair[0], model))
        return Measurement(error, "estimated")

    def _sampled_peak(self, found: Surrogate, model: StateSpace) -> float:
        """The error against the original itself, at the highest peaks of the error against the surrogate."""
        parts = stable_parts(found.facing(model), model)
        assert parts is not None
        sampler, frame = sampler_of(parts[0], self.weighting), Frame(model.dt)
        omega = frame.frequencies(sampler.peaks(parts[1], share=0.95)[0][:PEAKS])
        omega = found.growth.off_the_poles(omega[np.isfinite(omega)], found.round)
        missed = found.growth.sample(omega) - found.round.at(omega)
        values = response(parts[0], user := frame.user_frequencies(omega)) + missed - response(parts[1], user)
        errors = found.growth.emphasis.gains(omega, values)
        return float(errors[np.isfinite(errors)].max(initial=0))

    def norm(self, model: Any) -> float:
        return self.inner.norm(self._dense(model, PRECISE))

    def size(self, original: Any) -> float:
        return self.inner.size(self._dense(original))

    def lower_bound(self, original: Any, order: int) -> float:
        found = self.surrogate(original, ROUGH)
        return self.inner.lower_bound(original, order) if found is None else self.floor(found, order)

    def floor(self, found: Surrogate, order: int) -> float:
        """The bound that the ADI factors behind this surrogate prove; none is known for a band or dynamic weights."""
        free = order - (found.system.order - found.stable.order)
        if free < 0 or not isinstance(self.inner, Additive) or self.weighting.selective:
            return 0.0
        left, right = (getattr(weight, "D", None) for weight in (self.weighting.output, self.weighting.input))
        if self.inner.below_peak:
            return peak_floor(found.round.adi, free, left, right)
        if found.model.dt or not isinstance(self.inner, ImpulseNorm):
            return 0.0
        # L2 and L2-Linf take the largest eigenvalue of a matrix whose trace is the squared H2 norm.
        sizes = (
            found.model.outputs if left is None else len(left),
            found.model.inputs if right is None else len(right.T),
        )
        share = 1 if isinstance(self.inner, H2Error) else max(sizes)
        return energy_floor(found.round.adi, free, left, right) / share**0.5

    def best_floor(self, found: Surrogate, order: int) -> float:
        """`floor`, or where that knows none, a bound that takes some more factorisations."""
        free = order - (found.system.order - found.stable.order)
        if free >= 0 and isinstance(self.inner, PeakError) and self.weighting.selective:
            return sampled_floor(found, free)
        return self.floor(found, order)

    def orders(self, original: Any) -> range:
        if (found := self.surrogate(original, ROUGH)) is None:
            return self.inner.orders(original)
        return range(self.inner.orders(found.system).start, MOST_STATES // 2)

    def is_stable(self, original: Any, model: Any) -> bool:
        return self.inner.is_stable(self._dense(original), model)

    def findings(self, original: Any, model: Any) -> dict[str, Any]:
        return self.inner.findings(self._dense(original), model)


def _below(error: float) -> Wanted:
    return lambda _: (3e-3 * error, 0.02 * error)
