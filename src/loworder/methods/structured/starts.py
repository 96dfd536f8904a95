"""Blocks of low order that stabilise the loop."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from loworder.errors import LoworderError
from loworder.methods.balanced.residualise import residualised
from loworder.methods.minimax.fit import ErrorTarget
from loworder.methods.minimax.race import LOW_POWERS, Entrant, Race
from loworder.methods.structured.closed_loop import Reduction, balanced_in_loop, residualised_in_loop
from loworder.methods.structured.enns import stability_weights, weighted_in_loop
from loworder.methods.structured.target import LoopTarget, gang_plant
from loworder.problem.objectives.working_loop import Orders
from loworder.problem.run import Run
from loworder.problem.sampler import sampler_of
from loworder.systems.algebra import add, leading, static
from loworder.systems.feedback import Blocks
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import stable_truncation
from loworder.transforms.coprime import graph, quotient
from loworder.transforms.schur_form import schur_system
from loworder.transforms.split import separate, split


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


def mode_splits(blocks: Blocks, orders: Orders) -> Iterator[tuple[Blocks, Blocks]]:
    """Each way to write the blocks as some of these orders, plus one pole or pair in one of them."""
    changed, zeros = np.flatnonzero(np.subtract(blocks.orders, orders)), [static(0 * g.D) for g in blocks.parts]
    for k in changed if len(changed) == 1 else ():
        part = blocks.parts[k]
        poles, drop = schur_system(part).poles, part.order - orders[k]
        for first in np.flatnonzero(((poles.imag == 0) & (drop == 1)) | ((poles.imag > 0) & (drop == 2))):
            with suppress(LoworderError, np.linalg.LinAlgError):
                rest, mode, _, _ = separate(part, ~np.isin(np.arange(part.order), first + np.arange(drop)))
                yield (
                    Blocks.of([*blocks.parts[:k], rest, *blocks.parts[k + 1 :]]),
                    Blocks.of([*zeros[:k], mode, *zeros[k + 1 :]]),
                )


def without_one_mode(blocks: Blocks, orders: Orders) -> list[Blocks]:
    """The reductions that drop one pole or pair, or let it settle.

    The other poles stay where they are, so a loop that holds sharp resonances often stays stable.
    """
    found = []
    for rest, mode in mode_splits(blocks, orders):
        found.append(rest)
        with suppress(LoworderError, np.linalg.LinAlgError):
            found.append(Blocks.of(add(a, residualised(b, 0)) for a, b in zip(rest.parts, mode.parts, strict=True)))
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
