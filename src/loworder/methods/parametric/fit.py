"""An explicit model in the course of a fit, with its error at each member and the places where that peaks."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from loworder.analysis.family_stability import margins
from loworder.analysis.grids import FAR, around, within
from loworder.analysis.peaks import highest_maxima, refine_peaks
from loworder.analysis.response import axis_points
from loworder.arrays import Array
from loworder.linalg.chebyshev import lobatto, tensor_grid
from loworder.linalg.stacks import gains
from loworder.methods.parametric.training import Training
from loworder.problem.family.members import Member
from loworder.problem.sampler import Sampler, Samples
from loworder.systems.explicit import Explicit
from loworder.transforms.frame import Frame

SHARE = 0.6  # of a member's error: lower peaks are not followed


@dataclass(frozen=True, eq=False)
class Comparison:
    """One member against the model's matrices at its parameter value. Many are made, so no Schur form is."""

    sampler: Sampler
    system: Array
    E: Array
    dt: float | None

    @classmethod
    def of(cls, training: Training, member: Member, model: Explicit) -> "Comparison":
        weights = model.basis(member.theta[None])[0]
        system = np.tensordot(weights, model.system, 1)
        system[model.order :] /= weights @ model.divisor
        return cls(training.sampler(member), system, np.tensordot(weights, model.E, 1), model.dt)

    def error(self, samples: Samples) -> Array:
        r, M = len(self.E), self.system
        pencil = finite_points(samples.omega, self.dt)[:, None, None] * self.E - M[:r, :r]
        return samples.error(M[r:, :r] @ np.linalg.solve(pencil, M[None, :r, r:]) + M[r:, r:])

    @cached_property
    def resonances(self) -> Array:
        """Frequencies that show the model's own poles."""
        r = len(self.E)
        poles = np.linalg.eigvals(np.linalg.solve(self.E, self.system[:r, :r])).astype(complex)
        poles = (poles - 1) / (poles + 1) if self.dt else poles
        return Frame(self.dt).user_frequencies(
            np.concatenate([around(poles, (0.7, 2)), np.abs(poles[poles.imag == 0])])
        )

    @cached_property
    def curve(self) -> tuple[Array, Array]:
        """The error on the member's grid and at the resonances, by rising frequency."""
        grid = self.sampler.grid
        fresh = np.setdiff1d(within(self.resonances, self.sampler.band), grid.omega)
        if self.sampler.fixed or not len(fresh):
            return grid.omega, self.error(grid)
        order = np.argsort(omega := np.concatenate([grid.omega, fresh]))
        return omega[order], np.concatenate([self.error(grid), self.error(self.sampler.at(fresh))])[order]

    @cached_property
    def heights(self) -> Array:
        return gains(self.curve[1])

    def peaks(self, refined: bool) -> tuple[Array, float]:
        """The frequencies of the high peaks, and the largest error."""
        omega, heights = self.curve[0], self.heights
        if refined and not self.sampler.fixed:
            omega, heights = refine_peaks(
                lambda points: gains(self.error(self.sampler.at(points))),
                omega,
                heights,
                share=SHARE,
                rtol=1e-3,
                most=20,
            )
            return omega, float(heights[0])
        return omega[highest_maxima(heights, 20, SHARE * heights.max())], float(heights.max())


def finite_points(omega: Array, dt: float | None) -> Array:
    """The points on the axis or the circle, with a far one for infinity."""
    return axis_points(omega if dt else np.minimum(omega, FAR), dt)


@dataclass(frozen=True, eq=False)
class FamilyFit:
    """`errors` and `peaks` follow the members of the training set, which only ever grows."""

    model: Explicit
    origin: str
    errors: Array = field(default_factory=lambda: np.zeros(0))
    peaks: dict[int, Array] = field(default_factory=dict)
    witnesses: tuple[Array, ...] = ()  # parameter values at which an earlier model was unstable
    damping: float = 1e-3

    @property
    def error(self) -> float:
        return float(self.errors.max(initial=0))

    def checked(self, training: Training) -> "FamilyFit":
        """With the errors at those members for which it has none yet."""
        done = len(self.errors)
        if done == len(training.members):
            return self
        if not (margins(self.model, guards(training, self.model)) < 0).all():
            return replace(self, errors=np.full(len(training.members), np.inf))
        pairs = [Comparison.of(training, member, self.model) for member in training.members[done:]]
        top = max(self.error, *(pair.heights.max() for pair in pairs))
        found = [pair.peaks(refined=pair.heights.max() > 0.95 * top) for pair in pairs]
        peaks = {k: np.concatenate([new, self.peaks.get(k, new[:0])[:12]]) for k, (new, _) in enumerate(found, done)}
        return replace(self, errors=np.append(self.errors, [error for _, error in found]), peaks=self.peaks | peaks)


def guards(training: Training, model: Explicit) -> Array:
    """The points, in the model's unit coordinates, at which its poles are watched."""
    count = len(model.box)
    grid = tensor_grid(lobatto({1: 24, 2: 6, 3: 3}.get(count, 1)), count)
    return np.vstack([model.box.unit(training.thetas), grid])
