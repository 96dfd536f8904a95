"""The exchange loop for a family: descend on some samples, find where the error peaks, and add those places."""

from dataclasses import dataclass, field, replace

import numpy as np

from loworder.analysis.family_stability import margins, prove_stable
from loworder.analysis.hinf_norm import continuous_system
from loworder.analysis.peaks import around, within
from loworder.analysis.response import response
from loworder.arrays import Array
from loworder.linalg.chebyshev import lobatto, tensor_grid, vandermonde
from loworder.methods.minimax.fit import thinned
from loworder.methods.parametric.residual import FamilyResidual
from loworder.methods.parametric.training import Training
from loworder.optim.minimax import descend
from loworder.problem.design import INSIDE, climb, is_cheap
from loworder.problem.members import Member, members_at
from loworder.problem.sampler import Samples
from loworder.systems.explicit import Explicit
from loworder.transforms.frame import Frame


@dataclass(frozen=True, eq=False)
class FamilyFit:
    """A model with its error at each member of the training set, and the frequencies at which that peaks."""

    model: Explicit
    origin: str
    errors: Array
    peaks: dict[int, Array] = field(default_factory=dict)
    witnesses: tuple[Array, ...] = ()  # parameter values at which an earlier model was unstable
    damping: float = 1e-3

    @classmethod
    def of(cls, training: Training, model: Explicit, origin: str) -> "FamilyFit":
        return cls(model, origin, np.zeros(0)).checked(training)

    @property
    def error(self) -> float:
        return float(self.errors.max())

    def checked(self, training: Training) -> "FamilyFit":
        """With the present model's errors and peaks."""
        if not (margins(self.model, guards(training, self.model)) < 0).all():
            return replace(self, errors=np.full(len(training.members), np.inf))
        found = [_peaks(training, member, self.model) for member in training.members]
        peaks = {k: np.concatenate([new, self.peaks.get(k, new[:0])[:12]]) for k, (new, _) in enumerate(found)}
        return replace(self, errors=np.array([heights[0] for _, heights in found]), peaks=peaks)


def guards(training: Training, model: Explicit) -> Array:
    """The points, in the model's unit coordinates, at which its poles are watched."""
    count = len(model.box)
    grid = tensor_grid(lobatto({1: 24, 2: 6, 3: 3}.get(count, 1)), count)
    return np.vstack([model.box.unit(training.thetas), grid])


def _peaks(training: Training, member: Member, model: Explicit) -> tuple[Array, Array]:
    return training.sampler(member).peaks(model(member.theta), share=0.6, rtol=1e-3)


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
    parts = [_samples(training, training.members[k], fit.model, fit.peaks[k]) for k in chosen]
    samples = Samples(*(None if rows[0] is None else np.concatenate(rows) for rows in zip(*parts, strict=True)))  # type: ignore[arg-type]
    owner = np.repeat(np.arange(len(parts)), [len(part.omega) for part in parts])
    watched = np.vstack([guards(training, fit.model), *(fit.model.box.unit(theta) for theta in fit.witnesses)])
    residual = FamilyResidual(fit.model, free, training.frame, training.thetas[chosen], owner, samples, watched)
    found = descend(residual, residual.x, power, steps, rtol, min(max(fit.damping, 1e-9), 1e-2))
    return replace(fit, model=residual.model(found.x), damping=found.damping).checked(training)


def _chosen_members(training: Training, fit: FamilyFit) -> Array:
    """All members, or else those that pin down a polynomial of somewhat higher degree, and the worst."""
    wanted = 3 * len(fit.model.terms) + 8
    if len(training.members) <= wanted:
        return np.arange(len(training.members))
    terms = next(t for k in range(fit.model.degree + 3, -1, -1) if (t := training.terms(k, 0)) is not None)
    basis, chosen = vandermonde(training.units, terms), list(np.argsort(-fit.errors, kind="stable")[: wanted // 3])
    while len(chosen) < wanted:  # greedy D-optimal design
        spread = np.linalg.solve(basis[chosen].T @ basis[chosen] + 1e-6 * np.eye(len(terms)), basis.T)
        leverage = (basis.T * spread).sum(axis=0)
        leverage[chosen] = -1
        chosen.append(np.argmax(leverage))
    return np.sort(chosen)


def _samples(training: Training, member: Member, model: Explicit, peaks: Array) -> Samples:
    sampler, small = training.sampler(member), model(member.theta)
    grid, poles = sampler.grid, continuous_system(small).poles
    omega = grid.omega[thinned(grid.omega, grid.error(response(small, grid.omega)), 24 + 2 * model.order)]
    near = Frame(model.dt).user_frequencies(around(poles, (0.7, 2)))
    return sampler.at(within(np.concatenate([omega, near, peaks]), sampler.band))


def with_worst_member(training: Training, fit: FamilyFit) -> tuple[Training, FamilyFit]:
    """Search the parameters near the worst member, and add the one found there if its error is higher."""
    if training.family.values is not None or fit.error == np.inf:
        return training, fit

    def heights(points: Array) -> Array:
        members = members_at(training.family, points, with_bases=True)
        if not (margins(fit.model, fit.model.box.unit(np.array([member.theta for member in members]))) < 0).all():
            return np.zeros(len(points))  # the proof will find this place
        return np.array([_peaks(training, member, fit.model)[1][0] for member in members])

    points, errors = climb(heights, training.units, fit.errors, 4 if is_cheap(training.family) else 1, INSIDE)
    if errors.max() <= 1.001 * fit.error:
        return training, fit
    training = training.extended(points[[np.argmax(errors)]])
    return training, fit.checked(training)


def proved(fit: FamilyFit, most: int) -> tuple[bool, FamilyFit]:
    """Whether the model is proved stable; the fit comes back with the place at which it is not, if one was found."""
    verdict = prove_stable(fit.model, most)
    return verdict.proved, fit if verdict.witness is None else replace(fit, witnesses=(*fit.witnesses, verdict.witness))
