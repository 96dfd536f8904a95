"""A closed loop as a `Target`."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from loworder.analysis.grids import pole_grid
from loworder.analysis.loops import stable_loop
from loworder.analysis.peaks import highest_maxima
from loworder.arrays import Array
from loworder.linalg.stacks import adjoint, gains
from loworder.methods.gap.local import Local, LocalTarget, sampled
from loworder.methods.minimax.residual import Lft
from loworder.methods.structured.charts import BlockChart, chart_of
from loworder.problem.objectives.working_loop import working_loop
from loworder.problem.problem import Problem
from loworder.systems.base import memoised
from loworder.systems.feedback import Blocks, close, constrain, mixed, with_ports
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import is_stable, schur_system

LATITUDE = 1e4  # how much slower to decay, or how much faster, a closed-loop pole may be than any of the full loop
OVERSHOOT = 3  # how far a descent may pass its wall on the way


@dataclass(frozen=True, eq=False)
class LoopTarget(LocalTarget):
    """The closed loop of `Blocks` with `plant`, less `reference`. Its poles must stay in `room`: a pole that a zero
    cancels does not show in the norm, and could otherwise drift to the axis or to infinity.
    """

    plant: StateSpace
    reference: StateSpace | None
    room: tuple[float, float] = (0.0, np.inf)  # the least rate of decay and the largest size
    stable: bool = False  # whether the blocks must be stable
    linear: bool = False  # whether the form must be linear even then
    wall: float = np.inf  # the norm of the gang of four below which a descent stays

    @classmethod
    def of(cls, problem: Problem, linear: bool = False) -> "LoopTarget":
        objective, blocks = working_loop(problem)
        loop = stable_loop(blocks, objective.plant)
        poles = schur_system(loop).poles if loop and loop.order else -np.ones(1)
        room = float(-poles.real.max() / LATITUDE), float(np.abs(poles).max() * LATITUDE)
        return cls(objective.plant, objective.reference(blocks), room, objective.stable, linear)

    def fragility(self, model: Blocks) -> float:
        """The norm of the gang of four on a grid; inf if the loop is not stable."""
        return LoopTarget(gang_plant(self.plant, *model.D.shape), None).glance(model)

    @cached_property
    def fixed(self) -> Array:
        return pole_grid(schur_system(self.reference).poles if self.reference else np.zeros(0), 12)

    def glance(self, model: Blocks) -> float:
        """The error on a grid, which is enough to rank starts; inf if the loop is not stable."""
        try:
            loop = close(self.plant, model)
        except np.linalg.LinAlgError:
            return np.inf
        if (poles := np.linalg.eigvals(loop.A)).real.max(initial=-1) >= 0:
            return np.inf
        omega = np.concatenate([[0, np.inf], self.fixed, pole_grid(poles, 10, (0.5, 1))])
        return float(gains(self._wanted(omega) - sampled(loop, omega)).max())

    def _wanted(self, omega: Array) -> Array | float:
        return 0.0 if self.reference is None else sampled(self.reference, omega)

    def centre(self, model: Blocks) -> Local | None:
        if self.stable and not is_stable(model):
            return None
        chart = BlockChart(tuple(chart_of(part, self.stable and not self.linear) for part in model.parts))
        loop = _ported(self.plant, chart)
        poles = schur_system(loop).poles
        least = max(self.room[0], 1e-13 * np.abs(poles).max(initial=0))
        if not ((-poles.real > least) & (np.abs(poles) < self.room[1])).all():
            return None
        fixed = np.concatenate([self.fixed, pole_grid(poles, 10, ())])
        return Local(chart, chart.origin, partial(self._at, loop, chart.symbol.D.shape), poles, fixed)

    def check(self, model: StateSpace) -> tuple[float, Array]:
        error, peaks = super().check(model)
        if error < np.inf and self.wall < np.inf:
            loop = self._accepted(model).survey.loop
            assert loop is not None
            return error if gains(loop).max() < OVERSHOOT * self.wall else np.inf, peaks
        return error, peaks

    def lft(self, model: StateSpace, peaks: Array) -> Lft:
        """Near the wall, and at its own peaks, the sensitivity (I - loop H)^-1 loop is a sample too, as a barrier.

        Without it a pole that the goal hardly sees runs to the axis, and there it blocks every further step.
        """
        lft = super().lft(model, peaks)
        if self.wall == np.inf:
            return lft
        assert lft.loop is not None and lft.left is not None and lft.right is not None
        sizes = gains(lft.loop)
        rows = np.union1d(np.flatnonzero(sizes > 0.3 * self.wall), highest_maxima(sizes, 8, 0.0))
        loop, weight = lft.loop[rows], super().check(model)[0] / self.wall
        U, _, V = np.linalg.svd(loop)
        offset, left, right = (np.zeros_like(part[rows]) for part in (lft.offset, lft.left, lft.right))
        offset[:, 0, 0], left[:, :1] = weight * sizes[rows], -weight * adjoint(U[:, :, :1]) @ loop
        right[:, :, :1] = loop @ adjoint(V[:, :1])
        barrier = (lft.omega[rows], offset, left, right, loop)
        return Lft(*(np.insert(old, rows, new, axis=0) for old, new in zip(lft, barrier, strict=True)))  # type: ignore

    def _at(self, loop: StateSpace, shape: tuple[int, ...], omega: Array) -> Lft:
        J, z, w = sampled(loop, omega), loop.outputs - shape[1], loop.inputs - shape[0]
        return Lft(omega, self._wanted(omega) - J[:, :z, :w], J[:, :z, w:], J[:, z:, :w], J[:, z:, w:])


@memoised
def gang_plant(plant: StateSpace, nu: int, ny: int) -> StateSpace:
    """The plant whose closed loop is the gang of four."""
    return with_ports(plant, nu, ny, outer=False)


def _ported(plant: StateSpace, chart: BlockChart) -> StateSpace:
    """The loop [u; y] = symbol v + d, from (w, d) to (z, v). A change H of the symbol closes it by d = H v."""
    (p, m), (ports, ny) = plant.D.shape, chart.symbol.D.shape
    nu, pick = ports - ny, np.eye(ports)
    w, d, u, v = np.split(np.eye(m + ports + ny), np.cumsum([m - nu, ports, nu]))
    z, y, symbol = np.split(np.eye(p + ports), [p - ny, p])
    upper, lower = pick[~chart.lower], pick[chart.lower]
    left = np.vstack([z, 0 * y, upper @ symbol, lower @ symbol - y])
    direct = np.vstack([np.zeros((p - ny, v.shape[1])), v, upper @ d - u, lower @ d])
    return constrain(mixed(Blocks.of([plant, chart.symbol]), left, np.vstack([w, u, v]), direct), nu + ny)
