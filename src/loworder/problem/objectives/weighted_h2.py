"""The H2 error with frequency weights or on a band, and its counterpart on samples, least squares."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from loworder.analysis.grids import within
from loworder.analysis.h2_norm import h2_norm
from loworder.analysis.hinf_norm import continuous_system
from loworder.analysis.response import response
from loworder.arrays import Array
from loworder.linalg.quadrature import graded_rule
from loworder.linalg.stacks import frobenius
from loworder.problem.objective import OfResponse
from loworder.problem.sampler import Samples, landmarks, sampler_of
from loworder.systems.algebra import subtract
from loworder.systems.function import FunctionModel
from loworder.systems.samples import FrequencyData
from loworder.systems.statespace import StateSpace
from loworder.transforms.frame import Frame
from loworder.transforms.schur_form import is_stable
from loworder.transforms.split import split


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedH2Error(OfResponse):
    """sqrt(1 / pi * integral over the band of |Wo (G - Gr) Wi|_F^2); on data, the root mean square over the samples.

    With stable rational weights and no band this is a Lyapunov equation. Otherwise it is a Gauss rule graded
    towards every pole, which is exact to rounding when all poles are known, that is, for rational weights.
    """

    name = "h2"

    frame: Frame = Frame()  # noqa: RUF009  (frozen) that of the working models, whose integral must be the user's

    def rule(self, original: Any, model: StateSpace | None, points: int = 16) -> tuple[Samples, Array]:
        """Samples and weights for which the squared error is the weighted sum of squared Frobenius norms."""
        sampler = sampler_of(original, self.weighting)
        if sampler.fixed:
            return sampler.grid, np.full(len(sampler.grid.omega), 1 / len(sampler.grid.omega))
        parts, circle = (original, model, *self.weighting.weights), Frame(original.dt) if original.dt else self.frame
        poles = [continuous_system(part).poles for part in parts if isinstance(part, StateSpace)]
        marks = [landmarks(part)[::2] for part in parts if isinstance(part, FunctionModel)]
        axis = Frame(original.dt)
        low, high = axis.frequencies(np.array(sampler.band)).tolist()
        edges = within(axis.frequencies(np.concatenate([*marks, []])), (low, high))
        singular = -1j * np.concatenate([*poles, [-1 / circle.frequency] * bool(circle.dt)])
        nodes, weights = graded_rule(edges, singular[singular.real >= 0], 4 if marks else points)
        weights = weights * circle.frequency / np.pi
        if circle.dt:  # the angle on the unit circle is 2 arctan(omega)
            weights = weights * 2 / (1 + (nodes * circle.frequency) ** 2)
        return sampler.at(axis.user_frequencies(nodes)), weights

    def sees_feedthrough(self, original: Any) -> bool:
        """Whether a change of D makes the error infinite."""
        sampler = sampler_of(original, self.weighting)
        if sampler.fixed or self.frame.dt or sampler.band[1] < np.inf:
            return False
        return all(weight is None or np.abs(weight).max() > 1e-12 for weight in self.weighting.at(np.array([np.inf])))

    def between(self, stable: Any, minus: StateSpace | None = None) -> float:
        weighting = self.weighting
        if isinstance(stable, StateSpace) and self.sees_feedthrough(stable):
            limit = sampler_of(stable, weighting).at(np.array([np.inf])).error(0.0 if minus is None else minus.D)
            if limit.any():
                return np.inf
        by_gramian = isinstance(stable, StateSpace) and weighting.band is None and not self.frame.dt
        if by_gramian and all(isinstance(weight, StateSpace) and is_stable(weight) for weight in weighting.weights):
            error = weighting.around(stable if minus is None else subtract(stable, minus))
            return float(h2_norm(error) * np.sqrt(self.frame.frequency))
        samples, weights = self.rule(stable, minus)
        errors = samples.error(0.0 if minus is None else response(minus, samples.omega))
        return float(np.sqrt(weights @ frobenius(errors) ** 2))

    def size(self, original: Any) -> float:
        if isinstance(original, FrequencyData):
            sampler = sampler_of(original, self.weighting)
            return float(sampler.errors(None, sampler.grid).max())
        if not isinstance(original, StateSpace):
            return self.between(original)
        stable = split(original).stable
        return self.between(stable if stable.dt else replace(stable, D=np.zeros_like(stable.D))) or self.between(stable)

    def lower_bound(self, original: Any, order: int) -> float:
        return 0.0

    def fit_frame(self, frame: Frame) -> Frame:
        return replace(frame, isometric=not frame.dt)  # in continuous time this only sets D aside, exactly

    def in_frame(self, frame: Frame) -> Self:
        return replace(self, weighting=self.weighting.in_frame(frame), frame=frame)
