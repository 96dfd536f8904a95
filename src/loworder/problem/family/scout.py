"""A guess at where a small model is worst, for an affine family whose members are too costly to search.

A common projection of a higher order stands in for the family. It only chooses places: no figure is taken from it.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from loworder.analysis.response import response
from loworder.arrays import Array
from loworder.linalg.stacks import gains
from loworder.problem.family.bases import common_bases
from loworder.problem.family.design import INSIDE, is_cheap, scattered
from loworder.problem.family.members import Member
from loworder.problem.sampler import sampler_of
from loworder.problem.weighting import Weighting
from loworder.systems.affine import AffineFamily
from loworder.systems.parametric import ParametricModel

EXTRA_STATES = 20
FREQUENCIES = 60


def can_scout(family: ParametricModel) -> bool:
    return isinstance(family.function, AffineFamily) and not is_cheap(family)


def scouted(
    family: ParametricModel,
    members: Sequence[Member],
    model: Callable[[Array], Any],
    weighting: Weighting,
    offset: float,
) -> Array:
    """For each parameter, one point in unit coordinates; `offset` picks the set that they are chosen from."""
    count, function = len(family.box), family.function
    bases = next(common_bases(members, model(members[0].theta).order + EXTRA_STATES), None)
    if bases is None or not isinstance(function, AffineFamily):
        return np.zeros((0, count))
    scout, grid = function.projected(*bases), sampler_of(members[0].model, weighting).grid
    samples = grid.take(slice(None, None, -(-len(grid.omega) // FREQUENCIES)))
    points = INSIDE * np.sin(np.pi / 2 * scattered(30 * count**2 if count < 4 else 300, count, offset))
    errors = np.zeros(len(points))
    for k, theta in enumerate(family.box.value(points)):
        truth = samples._replace(G=response(scout(theta), samples.omega))
        errors[k] = gains(truth.error(response(model(theta), samples.omega))).max()
    chosen = []
    for _ in range(count):
        chosen.append(points[np.argmax(errors)])
        errors[np.abs(points - chosen[-1]).max(axis=1) < 0.25] = -1
    return np.array(chosen)
