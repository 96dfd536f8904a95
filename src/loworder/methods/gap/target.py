"""The tangent form of the nu-gap."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from loworder.analysis.grids import pole_grid
from loworder.analysis.nu_gap import winds_alike
from loworder.arrays import Array
from loworder.linalg.stacks import adjoint
from loworder.methods.gap.chart import Chart
from loworder.methods.gap.local import Local, LocalTarget, sampled
from loworder.methods.minimax.residual import Lft
from loworder.problem.problem import Problem
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import stable_truncation
from loworder.transforms.schur_form import schur_system


def sine(tangent: float) -> float:
    """The nu-gap from its tangent."""
    return float(np.sin(np.arctan(tangent)))


@dataclass(frozen=True, eq=False)
class GapTarget(LocalTarget):
    """T = |(G_perp~ S) (G~ S)^-1| for a model's symbol S, where the inner symbol G of the original and G_perp
    form a unitary matrix. The nu-gap is T / sqrt(1 + T^2) if det(G~ S) does not wind, and 1 otherwise.
    """

    symbol: StateSpace

    @classmethod
    def of(cls, problem: Problem) -> "GapTarget":
        """For a problem of symbols, without the states that cannot matter at its order."""
        values = problem.singular_values
        tails = 2 * np.cumsum(values[::-1])[::-1]
        return cls(stable_truncation(problem.system, int((tails > 1e-4 * values[problem.order]).sum())))

    @cached_property
    def fixed(self) -> Array:
        return pole_grid(schur_system(self.symbol).poles, 12)

    def centre(self, model: StateSpace) -> Local | None:
        chart = Chart.around(model)
        if not winds_alike(self.symbol, chart.symbol):
            return None
        return Local(chart, chart.origin, partial(self._at, chart), chart.functions.poles, self.fixed)

    def _at(self, chart: Chart, omega: Array) -> Lft:
        return tangent_map(omega, *split_space(sampled(self.symbol, omega)), chart.at(omega))


def split_space(G: Array) -> tuple[Array, Array]:
    """G~ and G_perp~ for a stack of matrices with orthonormal columns."""
    if G.shape[1:] == (2, 1):
        return adjoint(G), G[:, None, ::-1, 0] * [1, -1]
    return adjoint(G), adjoint(np.linalg.qr(G, mode="complete")[0][:, :, G.shape[2] :])


def tangent_map(omega: Array, along: Array, across: Array, S: Array) -> Lft:
    """(across (S + H)) (along (S + H))^-1 as a map of H."""
    right = 1 / (along @ S) if S.shape[2] == 1 else np.linalg.inv(along @ S)
    tangent = across @ S @ right
    return Lft(omega, tangent, tangent @ along - across, right, -right @ along)
