"""The nu-gap: how differently two models can behave under feedback."""

from dataclasses import dataclass
from typing import Any

from loworder.analysis.bounds.hankel import hankel_bound
from loworder.analysis.loops import margin
from loworder.analysis.nu_gap import nu_gap
from loworder.errors import InputError
from loworder.problem.objective import Measurement, Objective
from loworder.systems.statespace import StateSpace
from loworder.transforms.coprime import graph
from loworder.transforms.schur_form import pole_sides

ROUNDING = 1e-11  # what the coprime factors may be wrong by, in the nu-gap


@dataclass(frozen=True, eq=False, kw_only=True)
class NuGap(Objective):
    """Nothing is split off: the model may have another number of unstable poles. `controller` has u = +K y."""

    name = "nugap"

    controller: StateSpace | None = None

    def measure(self, original: Any, model: Any) -> Measurement:
        return Measurement(nu_gap(self.weighting.around(original), self.weighting.around(model)), "exact")

    def norm(self, model: Any) -> float:
        raise InputError("The nu-gap is a distance between two models, not a norm of one. Use `distance`.")

    def size(self, original: Any) -> float:
        return 1.0

    def lower_bound(self, original: Any, order: int) -> float:
        """sigma_{r+1} of the normalised factors. Vinnicombe, Uncertainty and Feedback, 2000."""
        bound = hankel_bound(graph(self.weighting.around(original)), order)
        return max(bound - min(ROUNDING, 1e-6 * bound), 0.0)

    def orders(self, original: Any) -> range:
        return range(graph(original).order + 1)

    def findings(self, original: Any, model: Any) -> dict[str, Any]:
        before, after = (int((pole_sides(system) >= 0).sum()) for system in (original, model))
        notes = [f"Unstable or marginal poles: {after}, where the original has {before}."] * (before != after)
        if self.controller is None:
            return {"notes": notes}
        reduced, gap = margin(self.controller, model), self.measure(original, model).error
        return {"stability_margin": reduced, "notes": [*notes, self._verdict(original, reduced, gap)]}

    def _verdict(self, original: StateSpace, reduced: float, gap: float) -> str:
        assert self.controller is not None
        full = margin(self.controller, original)
        if reduced > gap:
            claim = f"guaranteed: the margin {reduced:.4g} on the reduced plant exceeds the nu-gap {gap:.4g}"
        else:
            claim = (
                f"not guaranteed: the margin {reduced:.4g} on the reduced plant does not exceed the nu-gap {gap:.4g}"
            )
        fact = f"stable, with the margin {full:.4g}" if full else "unstable"
        return f"Stability on the full plant is {claim}. By its eigenvalues that loop is {fact}."
