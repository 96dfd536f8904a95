"""The search for parameter values, between those of the fit, at which an explicit model is worse."""

import numpy as np

from loworder.analysis.family_stability import margins
from loworder.arrays import Array
from loworder.methods.parametric.fit import Comparison, FamilyFit
from loworder.methods.parametric.training import Training
from loworder.problem.design import INSIDE, climb, is_cheap, scattered
from loworder.problem.members import members_at
from loworder.systems.explicit import Explicit


def explored(training: Training, fit: FamilyFit, rounds: int) -> Training:
    """The training set, with up to three more members at which the error is above the fit's.

    Scattered values are tried, and those at which a pole comes unusually near the axis; then `rounds` of local search.
    """
    if training.family.values is not None or fit.error == np.inf:
        return training

    def heights(points: Array) -> Array:
        members = members_at(training.family, points, with_bases=True)
        return np.array([Comparison.of(training, member, fit.model).peaks(refined=True)[1] for member in members])

    points, errors = training.units, fit.errors
    if is_cheap(training.family):
        trials = _suspects(training, fit.model)
        trials = trials[np.abs(trials[:, None] - points).max(axis=2).min(axis=1) > 1e-6]
        points, errors = np.vstack([points, trials]), np.append(errors, heights(trials))
    points, errors = climb(heights, points, errors, rounds, INSIDE)
    worse: list[Array] = []
    for k in np.argsort(-errors, kind="stable"):
        if errors[k] > 1.002 * fit.error and all(np.abs(points[k] - other).max() > 0.2 for other in worse):
            worse.append(points[k])
    return training.extended(np.array(worse[:3])) if worse else training


def _suspects(training: Training, model: Explicit) -> Array:
    """In the family's unit coordinates. They crowd to the faces on the model's scales, where polynomials swing."""
    count, box = len(model.box), training.family.box
    fine = np.sin(np.pi / 2 * scattered(150 * count, count, 0.11 + 0.0137 * training.added))
    picks = np.arange(4 * count)
    if model.order:
        known = model.box.unit(training.thetas)
        nearest = np.linalg.norm(fine[:, None] - known, axis=2).argmin(axis=1)
        picks = np.union1d(picks, np.argsort(margins(model, fine) / margins(model, known)[nearest])[:count])
    return INSIDE * box.unit(model.box.value(fine[picks]))
