"""Enns' weighted truncation of a controller."""

import numpy as np

from loworder.analysis.loops import stable_loop
from loworder.errors import SolverError
from loworder.methods.balanced.weighted import weighted_factors
from loworder.methods.structured.closed_loop import checked
from loworder.problem.objectives.working_loop import Orders
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.problem.weighting import Weighting
from loworder.systems.algebra import leading
from loworder.systems.base import memoised
from loworder.systems.feedback import Blocks, mixed, with_ports
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance_by
from loworder.transforms.split import split


def enns(problem: Problem, run: Run) -> Candidate:
    """Truncate the stable part of K by the Gramians of K H, with the stability weight H = (I - N22 K)^-1 N22.

    The loop stays stable if |(K - Kr) H|_inf < 1. Unstable poles are kept. Enns, Proc. 23rd IEEE CDC, 1984.
    """
    run.report("Weighted Gramians")
    return checked(problem, weighted_in_loop)


def weighted_in_loop(blocks: Blocks, plant: StateSpace, orders: Orders) -> Blocks:
    """A `Reduction`."""
    reduced = []
    for part, balanced, order in zip(blocks.parts, _balanced(blocks, plant), orders, strict=True):
        if order < (parts := split(part)).kept:
            raise SolverError("The order is below the number of unstable poles.")
        reduced.append(parts.join(leading(balanced, order - parts.kept)))
    return Blocks.of(reduced)


@memoised
def _balanced(blocks: Blocks, plant: StateSpace) -> list[StateSpace]:
    pairs = zip((split(part).stable for part in blocks.parts), stability_weights(blocks, plant), strict=True)
    return [balance_by(stable, *weighted_factors(stable, weighting)).system for stable, weighting in pairs]


@memoised
def stability_weights(blocks: Blocks, plant: StateSpace) -> list[Weighting]:
    """For each block, the closed loop from its output back to its input."""
    if (gang := stable_loop(blocks, with_ports(plant, blocks.outputs, blocks.inputs, outer=False))) is None:
        raise SolverError("The loop is not stable.")
    rows, columns, found = np.eye(gang.outputs), np.eye(gang.inputs), []
    for part in blocks.parts:
        found.append(Weighting(None, mixed(gang, rows[: part.inputs], columns[:, : part.outputs])))
        rows, columns = rows[part.inputs :], columns[:, part.outputs :]
    return found
