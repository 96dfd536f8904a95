"""Blocks of low order that stabilise the loop."""

from contextlib import suppress

import numpy as np

from loworder.errors import LoworderError
from loworder.methods.minimax.fit import ErrorTarget
from loworder.methods.minimax.race import LOW_POWERS, Entrant, Race
from loworder.methods.structured.closed_loop import Reduction, balanced_in_loop, residualised_in_loop
from loworder.methods.structured.enns import stability_weights, weighted_in_loop
from loworder.methods.structured.target import LoopTarget, gang_plant
from loworder.problem.objectives.working_loop import Orders
from loworder.problem.run import Run
from loworder.problem.sampler import sampler_of
from loworder.systems.algebra import leading
from loworder.systems.feedback import Blocks
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import stable_truncation
from loworder.transforms.coprime import graph, quotient
from loworder.transforms.split import split


def _truncated_in_loop(blocks: Blocks, plant: StateSpace, orders: Orders) -> Blocks:
    return Blocks.of(map(leading, balanced_in_loop(blocks, plant).parts, orders))


def _residualised_in_gang(blocks: Blocks, plant: StateSpace, orders: Orders) -> Blocks:
    return residualised_in_loop(blocks, gang_plant(plant, blocks.outputs, blocks.inputs), orders)


def _truncated_factors(blocks: Blocks, plant: StateSpace, orders: Orders) -> Blocks:
    return Blocks.of(map(quotient, map(stable_truncation, map(graph, blocks.parts), orders)))


REDUCTIONS: tuple[Reduction, ...] = (
    residualised_in_loop,
    _truncated_in_loop,
    weighted_in_loop,
    _residualised_in_gang,
    _truncated_factors,
)


def reductions(blocks: Blocks, plant: StateSpace, orders: Orders) -> list[Blocks]:
    """The classical reductions of stabilising blocks. They need not stabilise."""
    found = []
    for reduction in REDUCTIONS:
        with suppress(LoworderError, np.linalg.LinAlgError):
            found.append(reduction(blocks, plant, orders))
    return found


def weighted_fit(blocks: Blocks, plant: StateSpace, orders: Orders) -> list[Blocks]:
    """Enns' truncation, moved to a minimum of |(K - Kr) H|_inf; below 1 that proves stability. Empty if none exists."""
    try:
        starts, fitted = weighted_in_loop(blocks, plant, orders).parts, []
    except (LoworderError, np.linalg.LinAlgError):
        return []
    for part, start, weighting in zip(blocks.parts, starts, stability_weights(blocks, plant), strict=True):
        parts, race = split(part), None
        if start.order < part.order and split(start).kept == parts.kept:
            race = Race(ErrorTarget(sampler_of(parts.stable, weighting)), Run("quick"))
            race.heat([Entrant(split(start).stable, LOW_POWERS)])
        fitted.append(parts.join(race.best) if race and race.best else start)
    return [Blocks.of(fitted)]


def ranked(target: LoopTarget, models: list[Blocks], most: int) -> list[Blocks]:
    """The best few of the acceptable models, without those that look like a better one."""
    found: list[Blocks] = []
    last = 0.0
    for error, model in sorted(((target.glance(model), model) for model in models), key=lambda pair: pair[0]):
        if len(found) < most and last * (1 + 1e-6) <= error < np.inf and target.local(model):
            found.append(model)
            last = error
    return found
