"""The search for parameter values, between those of the fit, at which an explicit model is worse."""

import numpy as np

from loworder.analysis.family_stability import margins
from loworder.arrays import Array
from loworder.methods.parametric.fit import Comparison, FamilyFit
from loworder.methods.parametric.training import Training
from loworder.problem.family.design import INSIDE, climb, is_cheap, outlying, scattered
from loworder.problem.family.members import members_at
from loworder.problem.family.scout import can_scout, scouted


def explored(training: Training, fit: FamilyFit, rounds: int) -> Training:
    """The training set, with a few more members at which the error is above the fit's.

    It tries scattered values, those at which a pole comes unusually near the axis, and those close beside the worst
    member. With `rounds` it also tries between the worst members and on the faces,
    and searches locally for that many rounds.
    """
    if training.family.values is not None or fit.error == np.inf:
        return training

    def heights(points: Array) -> Array:
        members = members_at(training.family, points, with_bases=True)
        return np.array([Comparison.of(training, member, fit.model).peaks(refined=True)[1] for member in members])

    points, errors = training.units, fit.errors
    if is_cheap(training.family):
        trials, count = _suspects(training, fit), points.shape[1]
        if rounds:
            outer = INSIDE * outlying(12 * count, count, 0.29 + 0.0137 * training.added)
            trials = np.vstack([trials, _between(training, fit), outer])
        trials = trials[np.abs(trials[:, None] - points).max(axis=2).min(axis=1) > 1e-6]
        points, errors = np.vstack([points, trials]), np.append(errors, heights(trials))
    elif rounds and can_scout(training.family):
        weighting, offset = training.problem.objective.weighting, 0.2 + 0.0137 * training.added
        trials = scouted(training.family, training.members, fit.model, weighting, offset)
        points, errors, rounds = np.vstack([points, trials]), np.append(errors, heights(trials)), 0
    points, errors = climb(heights, points, errors, rounds, INSIDE)
    worse: list[Array] = []
    for k in np.argsort(-errors, kind="stable"):
        if errors[k] > 1.002 * fit.error and all(np.abs(points[k] - other).max() > 0.2 for other in worse):
            worse.append(points[k])
    return training.extended(np.array(worse[: 3 * points.shape[1]])) if worse else training


def _between(training: Training, fit: FamilyFit) -> Array:
    """Points halfway from each of the worst members to its neighbours."""
    units, count = training.units, training.units.shape[1]
    worst = np.argsort(-fit.errors, kind="stable")[: 3 * count]
    near = np.argsort(np.linalg.norm(units[worst, None] - units, axis=2), axis=1, kind="stable")[:, 1 : 2 * count]
    return np.unique(((units[worst, None] + units[near]) / 2).reshape(-1, count), axis=0)


def _suspects(training: Training, fit: FamilyFit) -> Array:
    """In the family's unit coordinates. They crowd to the faces on the model's scales, where polynomials swing."""
    model, count, box = fit.model, len(fit.model.box), training.family.box
    fine = np.sin(np.pi / 2 * scattered(150 * count, count, 0.11 + 0.0137 * training.added))
    picks = np.arange(4 * count)
    if model.order:
        known = model.box.unit(training.thetas)
        nearest = np.linalg.norm(fine[:, None] - known, axis=2).argmin(axis=1)
        picks = np.union1d(picks, np.argsort(margins(model, fine) / margins(model, known)[nearest])[:count])
    steps = np.vstack([size * np.eye(count) for size in (0.02, -0.02, 0.003, -0.003)])
    beside = np.clip(training.units[np.argmax(fit.errors)] + steps, -INSIDE, INSIDE)
    return np.vstack([INSIDE * box.unit(model.box.value(fine[picks])), beside])
