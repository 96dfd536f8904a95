"""Reduction of a controller in the nu-gap, with a limit on the change of the loop."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from loworder.analysis.grids import pole_grid
from loworder.analysis.nu_gap import winds_alike
from loworder.analysis.response import response
from loworder.arrays import Array
from loworder.errors import InputError, SolverError
from loworder.methods.gap.convex import iterate
from loworder.methods.gap.local import Local, LocalTarget
from loworder.methods.gap.target import sine, split_space, tangent_map
from loworder.methods.minimax.residual import Lft
from loworder.methods.structured.charts import BlockChart, chart_of
from loworder.methods.structured.confirm import confirmed
from loworder.methods.structured.sdp import stabilising_starts
from loworder.methods.structured.target import LoopTarget
from loworder.problem.objectives.working_loop import working_loop
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.algebra import add
from loworder.systems.feedback import Blocks, amplified
from loworder.systems.statespace import StateSpace
from loworder.transforms.coprime import graph
from loworder.transforms.frame import Frame, rescale
from loworder.transforms.schur_form import schur_system


@confirmed
def constrained_gap(problem: Problem, run: Run) -> Candidate:
    """Sootla 2012, section 4.3, Method 2: the steps of `nugap_sdp` on the controller, with one more cone for

        |H(K) - H(Kr)|_inf <= limit,

    which also keeps the loop stable. H is the gang of four; if the caller names an objective, that is limited
    instead. Without `limit`, it is the value at the start.
    """
    objective, blocks = working_loop(problem)
    limit = problem.options["limit"]
    if limit is not None and not 0 < limit < np.inf:
        raise InputError(f"limit must be a positive number, not {limit!r}.")
    if objective.is_small_enough(blocks):
        return Candidate(blocks, history=(0.0,))
    assert objective.frame is not None
    loop = LoopTarget.of(problem, linear=True)
    target = ControllerGap(blocks.parts[0], objective.kept[0], objective.gains[0], objective.frame)
    starts = stabilising_starts(problem, run, loop)
    model: StateSpace = next((start for start in starts if target.local(start)), starts[0])
    if target.local(model) is None or (limit is not None and loop.check(model)[0] > 0.99 * limit):
        enough = 0.95 * limit if limit and target.local(model) else 0.0
        model = iterate(loop, model, run.aside(), stable=objective.stable, enough=enough)[0]
    change = loop.check(model)[0]
    if limit is not None and change > limit:
        raise SolverError(
            f"The limit {limit:g} was not reached at this order: {change:.4g} is the least found. Raise it."
        )
    if target.local(model) is None:
        raise SolverError("Each stabilising controller found is at the nu-gap 1 from the full one. Raise the order.")
    limit = limit or 1.002 * change
    model, history, settled = iterate(target, model, run, limit=(loop, limit), stable=objective.stable, report=sine)
    note = f"The nu-gap between the controllers is {history[-1]:.4g}, with the objective limited to {limit:.4g}."
    return Candidate(model, "converged" if settled else "stopped", tuple(history), notes=(note,))


@dataclass(frozen=True, eq=False)
class ControllerGap(LocalTarget):
    """The tangent of the nu-gap between `kept` + `gain` `block` and the same with another block."""

    block: StateSpace
    kept: StateSpace
    gain: float
    frame: Frame  # of the blocks; `kept` may have no image in it

    def _whole(self, block: StateSpace) -> StateSpace:
        whole = add(self.frame.back(amplified(block, self.gain)), self.kept)
        return rescale(graph(whole), 1 / self.frame.frequency, 1.0)

    @cached_property
    def symbol(self) -> StateSpace:
        return self._whole(self.block)

    def centre(self, model: Blocks) -> Local | None:
        whole, chart = self._whole(model.parts[0]), BlockChart((chart_of(model.parts[0], False),))
        if not winds_alike(self.symbol, whole):
            return None
        fixed = pole_grid(schur_system(self.symbol).poles, 12)
        return Local(chart, chart.origin, partial(self._at, chart.symbol), schur_system(whole).poles, fixed)

    def _at(self, symbol: StateSpace, omega: Array) -> Lft:
        beside = np.minimum(omega, 1e7) * (1 + 1e-7) + 1e-6  # the kept poles lie on the axis
        p, m = self.kept.D.shape
        joined = np.tile(np.diag([self.gain + 0j] * p + [1] * m), (len(omega), 1, 1))
        joined[:, :p, p:] = response(self.kept, self.frame.user_frequencies(beside))
        along, across = split_space(response(self.symbol, beside))
        return tangent_map(omega, along @ joined, across @ joined, response(symbol, beside))
