"""Minimax descent on an explicit model, at the members and frequencies where its error peaks."""

from dataclasses import replace

import numpy as np

from loworder.analysis.grids import thinned, within
from loworder.arrays import Array
from loworder.linalg.chebyshev import vandermonde
from loworder.methods.parametric.fit import Comparison, FamilyFit, guards
from loworder.methods.parametric.residual import FamilyResidual
from loworder.methods.parametric.training import Training
from loworder.optim.minimax import descend
from loworder.problem.sampler import Samples
from loworder.systems.explicit import Explicit


def free_coefficients(model: Explicit, most: int) -> Array | None:
    """The largest of some sets of coefficients that has at most `most`: all, or all but A, or fewer terms of those."""
    r, (p, m) = model.order, model.system.shape[1:]
    ports = (np.arange(p) >= r)[:, None] | (np.arange(m) >= r)
    totals = model.terms.sum(axis=1)[:, None, None]
    masks = [(totals <= degree) & block for block in (ports | True, ports) for degree in (np.inf, model.degree)]
    return next((mask for mask in masks if mask.sum() <= most), None)


def advance(training: Training, fit: FamilyFit, free: Array, power: float, steps: int, rtol: float) -> FamilyFit:
    """One descent at one power on fresh samples, and its check."""
    chosen = _chosen_members(training, fit)
    parts = [_samples(Comparison.of(training, training.members[k], fit.model), fit.peaks[k]) for k in chosen]
    columns = [None if rows[0] is None else np.concatenate(rows) for rows in zip(*parts, strict=True)]
    owner = np.repeat(np.arange(len(parts)), [len(part.omega) for part in parts])
    watched = np.vstack([guards(training, fit.model), *(fit.model.box.unit(theta) for theta in fit.witnesses)])
    samples = Samples._make(columns)
    residual = FamilyResidual(fit.model, free, training.frame, training.thetas[chosen], owner, samples, watched)
    found = descend(residual, residual.x, power, steps, rtol, min(max(fit.damping, 1e-9), 1e-2))
    return replace(fit, model=residual.model(found.x), damping=found.damping, errors=np.zeros(0)).checked(training)


def _chosen_members(training: Training, fit: FamilyFit) -> Array:
    """All members, or else the worst, those that were added, and those that pin down a higher polynomial."""
    wanted = 2 * len(fit.model.terms) + 8
    if len(training.members) <= wanted + 2:
        return np.arange(len(training.members))
    terms = next(t for k in range(fit.model.degree + 3, -1, -1) if (t := training.terms(k, 0)) is not None)
    basis, chosen = vandermonde(training.units, terms), list(np.argsort(-fit.errors, kind="stable")[: wanted // 3])
    while len(chosen) < wanted:  # greedy D-optimal design
        spread = np.linalg.solve(basis[chosen].T @ basis[chosen] + 1e-6 * np.eye(len(terms)), basis.T)
        leverage = (basis.T * spread).sum(axis=0)
        leverage[chosen] = -1
        chosen.append(np.argmax(leverage))
    return np.union1d(chosen, np.arange(len(training.members) - training.added, len(training.members)))


def _samples(pair: Comparison, peaks: Array) -> Samples:
    omega, errors = pair.curve
    spread = omega[thinned(omega, errors, 16 + 2 * len(pair.E))]
    return pair.sampler.at(within(np.concatenate([spread, pair.resonances, peaks]), pair.sampler.band))
