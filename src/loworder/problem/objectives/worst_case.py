"""The worst H-infinity error over the parameter values of a family."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from loworder.analysis.family_stability import prove_stable
from loworder.arrays import Array
from loworder.errors import InputError
from loworder.problem.family.design import CHEAP_ORDER, climb, held_out, is_cheap, outlying, validation_points
from loworder.problem.family.members import Member, UnboundedMember, members_at
from loworder.problem.family.scout import can_scout, scouted
from loworder.problem.objective import PLAIN, Measurement, Objective
from loworder.problem.objectives.peak import PeakError
from loworder.problem.weighting import Weighting
from loworder.systems.base import memoised
from loworder.systems.explicit import Explicit
from loworder.systems.parametric import ParametricModel
from loworder.systems.statespace import StateSpace

NOISE = 1e-7  # of the family's gain
MOST_STATES = 60  # where the search for a tolerance gives up


@dataclass(frozen=True, eq=False, kw_only=True)
class WorstCase(Objective):
    """Estimated on validation values, which no fit sees, and by a local search from the worst of them."""

    name = "hinf"
    below_peak = True

    def measure(self, original: Any, model: Any) -> Measurement:
        return Measurement(float(self.profile(original, model)[1].max()), "estimated")

    def profile(self, original: Any, model: Any) -> tuple[Array, Array]:
        """The validation values, one to a row, and the error at each. Either model may be a single one."""
        if not isinstance(original, ParametricModel) or (isinstance(model, ParametricModel) and _is_set(model)):
            original, model = model, original
        points, errors = _errors(model, original, self.weighting)
        return original.box.value(points), errors

    def norm(self, model: Any) -> float:
        if isinstance(model.function, Explicit) and prove_stable(model.function).witness is not None:
            return np.inf
        try:
            return self.size(model)
        except UnboundedMember:
            return np.inf

    def size(self, original: Any) -> float:
        return _size(original, self.weighting)

    def lower_bound(self, original: Any, order: int) -> float:
        """No family of this order is closer to any one member than the best single model is."""
        return float(_bounds(original, self.weighting, order)[1].max())

    def orders(self, original: Any) -> range:
        point = PeakError(weighting=self.weighting)
        most = max(point.orders(member.model)[-1] for member in _validating(original))
        return range(min(max(most, original.order or 0), MOST_STATES) + 1)

    def is_stable(self, original: Any, model: Any) -> bool:
        """Only a proof on the whole box counts. A function that is not explicit may bring its own."""
        if isinstance(model.function, Explicit):
            return prove_stable(model.function).proved
        return hasattr(model.function, "is_proved_stable") and bool(model.function.is_proved_stable())

    def findings(self, original: Any, model: Any) -> dict[str, Any]:
        thetas, errors = self.profile(original, model)
        note = f"The error is the worst at {len(errors)} parameter values that the fit did not use."
        if _is_set(original) and (unseen := held_out(original)).any():
            note = (
                f"The error is {errors[unseen].max():.4g} at the {unseen.sum()} of {len(errors)} members that the fit "
                f"did not use, and {errors[~unseen].max():.4g} at the others."
            )
        elif _is_set(original):
            note = "There are too few members to keep any from the fit, so nothing checks the model between them."
        return {"worst_parameter": tuple(thetas[np.argmax(errors)].tolist()), "notes": (note,)}


def worst_case(norm: str, weighting: Weighting = PLAIN) -> WorstCase:
    """The objective for a family."""
    if norm != WorstCase.name:
        raise InputError(f"A family is measured in the hinf norm. For the {norm} norm take one member with .at(theta).")
    return WorstCase(weighting=weighting)


def _is_set(family: ParametricModel) -> bool:
    return family.values is not None


def _validating(family: ParametricModel) -> list[Member]:
    return members_at(family, validation_points(family), can_scout(family))


def _search(
    family: ParametricModel,
    height: Callable[[Member], float],
    rounds: int,
    *more: Array,
    noise: float = 0.0,
    hills: int = 1,
) -> tuple[Array, Array]:
    """Heights at the validation values and at `more`; and near the highest, unless that is costly or only `noise`."""

    def heights(points: Array) -> Array:
        return np.array([height(member) for member in members_at(family, points, can_scout(family))])

    points = validation_points(family)
    if _is_set(family):
        return points, heights(points)
    points = np.unique(np.vstack([points, *more]), axis=0)
    known = heights(points)
    return climb(heights, points, known, rounds if known.max() > noise and is_cheap(family) else 0, hills=hills)


@memoised
def _size(family: ParametricModel, weighting: Weighting) -> float:
    return float(_search(family, lambda member: PeakError(weighting=weighting).size(member.model), 4)[1].max())


@memoised
def _bounds(family: ParametricModel, weighting: Weighting, order: int) -> tuple[Array, Array]:
    def bound(member: Member) -> float:
        if member.floors is None:
            return PeakError(weighting=weighting).lower_bound(member.model, order)
        return float(member.floors[order]) if weighting.plain and order < len(member.floors) else 0.0

    return _search(family, bound, 4)


@memoised
def _errors(model: Any, family: ParametricModel, weighting: Weighting) -> tuple[Array, Array]:
    def error(member: Member) -> float:
        pair = member.model, model.at(member.theta) if isinstance(model, ParametricModel) else model
        first, second = pair if isinstance(pair[1], StateSpace) else pair[::-1]
        return PeakError(weighting=weighting).measure(first, second).error + member.slack * weighting.plain

    points, bounds = _bounds(family, weighting, getattr(model, "order", None) or 0)
    more = [points[np.argmax(bounds)]]  # with this value the error is never below the bound
    if is_cheap(family):
        more.append(outlying(20 * len(family.box), len(family.box), 0.83))
    if can_scout(family) and isinstance(model, ParametricModel) and (model.order or np.inf) <= CHEAP_ORDER:
        more.append(scouted(family, _validating(family), model.at, weighting, 0.71))
    return _search(family, error, 3 + 3 * len(family.box), *more, noise=NOISE * _size(family, weighting), hills=3)
