"""What every parametric method fits: the members at the fit values, with their samples and their own small models."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb

import numpy as np

from loworder.analysis.hinf_norm import continuous_system
from loworder.arrays import Array
from loworder.errors import InputError
from loworder.linalg.chebyshev import exponents, vandermonde
from loworder.linalg.stacks import gains
from loworder.methods.frequency.samples import check_enough
from loworder.methods.frequency.vector_fit import vector_fits
from loworder.problem.family.design import fit_points
from loworder.problem.family.members import Member, members_at
from loworder.problem.objective import PLAIN
from loworder.problem.problem import Problem
from loworder.problem.run import Run
from loworder.problem.sampler import Sampler, sampler_of
from loworder.systems.base import memoised
from loworder.systems.parametric import ParametricModel
from loworder.systems.samples import FrequencyData
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, minimal_stable, stable_truncation
from loworder.transforms.frame import Frame, typical_frequency

MOST_PARAMETERS, MOST_DEGREE, MOST_TERMS = 8, 16, 200


@dataclass(frozen=True, eq=False)
class Training:
    """The problem, and the members that the fit may see; the first is the most central."""

    problem: Problem
    members: tuple[Member, ...]
    added: int = 0  # the last members, which were taken in because an error peaked there

    @classmethod
    def of(cls, problem: Problem, run: Run) -> "Training":
        count, degree = len(problem.original.box), problem.options.get("degree") or 0
        if isinstance(degree, bool) or degree < 0:
            raise InputError(f"degree must be a whole number, 0 or more, not {degree!r}.")
        if count > MOST_PARAMETERS:
            raise InputError(
                f"The family has {count} parameters, and the limit is {MOST_PARAMETERS}. Fix some of them."
            )
        if degree > MOST_DEGREE or (terms := comb(degree + count, count)) > MOST_TERMS:
            raise InputError(
                f"Degree {degree} is too high: the limits are degree {MOST_DEGREE} and {MOST_TERMS} terms. "
                "Lower it, or split the box."
            )
        points = fit_points(problem.original, 2 * terms + 1)
        run.report(f"Sampling the family at {len(points)} parameter values")
        return cls(problem, tuple(members_at(problem.original, points, with_bases=True)))

    def extended(self, points: Array) -> "Training":
        """With the members at further points."""
        fresh = members_at(self.family, points, with_bases=True)
        return replace(self, members=(*self.members, *fresh), added=self.added + len(fresh))

    @property
    def family(self) -> ParametricModel:
        family: ParametricModel = self.problem.original
        return family

    @cached_property
    def units(self) -> Array:
        return np.array([member.unit for member in self.members])

    @cached_property
    def thetas(self) -> Array:
        return np.array([member.theta for member in self.members])

    def sampler(self, member: Member) -> Sampler:
        return sampler_of(member.model, self.problem.objective.weighting)

    @cached_property
    def frame(self) -> Frame:
        """Scales for the whole family, so that no method depends on its units."""
        dt, first = self.family.dt, self.members[0].model
        sizes = np.abs(continuous_system(self.local(self.members[0])).poles)
        if not len(sizes):
            sizes = Frame(dt).frequencies(sampler_of(first, PLAIN).grid.omega)
            sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
        gain = max(float(gains(self.sampler(member).grid.G).max()) for member in self.members)
        return Frame(dt, float(np.exp(np.log(sizes).mean())) if len(sizes) else 1.0, gain or 1.0)

    def local(self, member: Member, order: int | None = None) -> StateSpace:
        """A stable balanced model of one member alone, of at most this order, or the problem's."""
        return _local(member.model, self.problem.order if order is None else order)

    def terms(self, degree: int, most: int = 27) -> Array | None:
        """The terms of this degree in each parameter; of this total degree, if those are more than `most` or than
        the members determine; None if even these are not determined."""
        count = self.units.shape[1]
        if degree >= len(self.members):
            return None
        for total, size in ((False, (degree + 1) ** count), (True, comb(degree + count, count))):
            if size <= (len(self.members) if total else min(most, len(self.members))):
                terms = exponents(degree, count, total)
                values = np.linalg.svd(vandermonde(self.units, terms), compute_uv=False)
                if values[-1] > 1e-4 * values[0]:
                    return terms
        return None

    def degree(self, default: int) -> int:
        """The degree asked for, checked; or else the highest up to `default` that the members determine well."""
        degree = self.problem.options.get("degree")
        wanted = default if degree is None else int(degree)
        most = next(k for k in range(min(wanted, len(self.members)), -1, -1) if self.terms(k) is not None)
        while degree is None and most > 1 and comb(most + len(self.family.box), most) > 0.7 * len(self.members):
            most -= 1  # a polynomial that nearly interpolates is poor between the members
        if degree is not None and most < wanted:
            remedy = ", or give more members" if self.family.values is not None else ""
            raise InputError(
                f"The {len(self.members)} parameter values of the fit do not determine degree {degree}. "
                f"Ask for degree {most} or less{remedy}."
            )
        return most

    def walk(self) -> Iterator[tuple[int, Array]]:
        """Each member but the first, always the one next to those already visited; with those, nearest first."""
        distance = np.linalg.norm(self.units[:, None] - self.units, axis=2)
        done = np.arange(len(distance)) == 0
        while not done.all():
            k = int(np.argmin(np.where(done, np.inf, distance[:, done].min(axis=1))))
            yield k, np.flatnonzero(done)[np.argsort(distance[k, done], kind="stable")]
            done[k] = True

    def as_family(self, function: Callable[[Array], StateSpace]) -> ParametricModel:
        """A function of the parameters as a model on the user's box."""
        return ParametricModel(function, self.family.bounds, scales=self.family.scales, names=self.family.names)


@memoised
def _local(model: StateSpace | FrequencyData, order: int) -> StateSpace:
    if isinstance(model, StateSpace):
        return stable_truncation(model, order)
    frequency = typical_frequency(Frame(model.dt).frequencies(model.omega))
    frame = Frame(model.dt, frequency, float(gains(model.response).max()) or 1.0)
    sampler = sampler_of(frame.forward(model), PLAIN)
    check_enough(sampler.grid, order)
    fit = min(vector_fits(sampler.grid, order, steps=10), key=lambda fit: sampler.errors(fit, sampler.grid).max())
    return frame.back(minimal_stable(balance(fit).system))
