"""Any measure of error, between second-order models."""

from dataclasses import dataclass
from typing import Any

from loworder.problem.objective import Measurement, Objective


@dataclass(frozen=True, eq=False, kw_only=True)
class StructuredError(Objective):
    """`inner` on the first-order forms. An order counts degrees of freedom, each of which is two states."""

    inner: Objective

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.inner.name

    def measure(self, original: Any, model: Any) -> Measurement:
        return self.inner.measure(original.first_order(), model.first_order())

    def norm(self, model: Any) -> float:
        return self.inner.norm(model.first_order())

    def size(self, original: Any) -> float:
        return self.inner.size(original.first_order())

    def lower_bound(self, original: Any, order: int) -> float:
        return self.inner.lower_bound(original.first_order(), 2 * order)

    def orders(self, original: Any) -> range:
        states = self.inner.orders(original.first_order())
        return range((states.start + 1) // 2, min(original.order, states[-1]) + 1)

    def is_stable(self, original: Any, model: Any) -> bool:
        return self.inner.is_stable(original.first_order(), model.first_order())
