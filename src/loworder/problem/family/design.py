"""The parameter values at which a family is fitted, and the others at which the fit is validated.

All are in unit coordinates. The fit stays just inside the box, so that the corners themselves can validate it.
"""

from collections.abc import Callable
from math import ceil

import numpy as np

from loworder.arrays import Array
from loworder.linalg.chebyshev import lobatto, tensor_grid
from loworder.systems.parametric import ParametricModel

INSIDE = 1 - 1e-7
CHEAP_ORDER = 200  # states: a member of a larger family takes seconds, so fewer are sampled


def is_cheap(family: ParametricModel) -> bool:
    return (family.order or 0) <= CHEAP_ORDER


def fit_points(family: ParametricModel, least: int = 0) -> Array:
    """Points that crowd towards the faces, as those of Chebyshev do; the one nearest the centre comes first.

    There are `least` or more, unless the family is a finite set.
    """
    count, cheap = len(family.box), is_cheap(family)
    if family.values is not None:
        points = family.box.unit(family.values)[~held_out(family)]
    elif count == 1:
        points = INSIDE * lobatto(max(21 if cheap else 7, least))[:, None]
    elif count == 2:
        points = INSIDE * tensor_grid(lobatto(max(7 if cheap else 4, ceil(least**0.5))), 2)
    else:
        spread = np.sin(np.pi / 2 * scattered(max(count * (16 if cheap else 4), least), count, 0.0))
        points = INSIDE * np.vstack([np.zeros(count), _corners(count), spread])
    return points[np.argsort(np.linalg.norm(points, axis=1), kind="stable")]


def validation_points(family: ParametricModel) -> Array:
    """The corners and evenly scattered points; for a finite set, all its members."""
    count = len(family.box)
    if family.values is not None:
        return family.box.unit(family.values)
    inner = 12 + 12 * count if is_cheap(family) else 2 + 3 * count
    if count == 1:
        return np.concatenate([[-1], 2 * (np.arange(inner) + 0.47) / inner - 1, [1]])[:, None]
    return np.vstack([_corners(count), scattered(inner, count, 0.37)])


def outlying(size: int, count: int, offset: float) -> Array:
    """Points near the ends of one parameter, or on the faces and edges for several: there a polynomial strays most."""
    points = scattered(size, count, offset)
    return np.sin(np.pi / 2 * (points if count == 1 else np.clip(1.4 * points, -1, 1)))


def held_out(family: ParametricModel) -> Array:
    """Which members of a finite set the fit must not see: about a quarter, and none of those that span the box."""
    assert family.values is not None
    unit = family.box.unit(family.values)
    order, mask = np.lexsort(unit.T), np.zeros(len(unit), bool)
    faces = (np.abs(unit[order]) > 1 - 1e-9).sum(axis=1)
    inner = order[faces == faces.min()] if faces.min() < faces.max() else order[:0]
    wanted = min(len(unit) // 4, len(inner), len(unit) - unit.shape[1] - 2)
    if wanted > 0:
        mask[inner[((np.arange(wanted) + 0.5) * len(inner) / wanted).astype(int)]] = True
    return mask


def climb(
    heights: Callable[[Array], Array], points: Array, known: Array, rounds: int, limit: float = 1.0, hills: int = 1
) -> tuple[Array, Array]:
    """`points` and their `known` heights, with those of a compass search inside +-`limit`.

    It starts from the highest, and from up to `hills` - 1 that lie apart and are nearly as high.
    """
    count = points.shape[1]
    spacing, moves = 0.93 / len(points) ** (1 / count), np.vstack([np.eye(count), -np.eye(count)])
    tops: list[int] = []
    for k in np.argsort(-known, kind="stable") if 0 < known.max() < np.inf else ():
        if known[k] > 0.8 * known.max() and all(np.abs(points[k] - points[j]).max() > 2 * spacing for j in tops):
            tops.append(k)
    for top in tops[:hills]:
        step = spacing
        for done in range(rounds):
            if known.max() == np.inf or (done > 1 and known[top] < 0.95 * known.max()):
                break
            trials = np.clip(points[top] + step * moves, -limit, limit)
            trials = trials[np.abs(trials[:, None] - points).max(axis=2).min(axis=1) > 1e-9]
            found = heights(trials) if len(trials) else np.zeros(0)
            if higher := (found > known[top]).any():
                top = len(points) + int(np.argmax(found))
            step *= 1.0 if count > 1 and higher else 0.5
            points, known = np.vstack([points, trials]), np.concatenate([known, found])
    return points, known


def _corners(count: int) -> Array:
    """All corners, or 32 scattered ones where there are more."""
    return tensor_grid(lobatto(2), count) if count <= 5 else np.unique(np.sign(scattered(32, count, 0.1)), axis=0)


def scattered(size: int, count: int, offset: float) -> Array:
    """An additive recurrence of low discrepancy, whose steps are powers of the root of x^(count + 1) = x + 1."""
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (count + 1))
    return 2 * ((0.5 + offset + np.outer(np.arange(1, size + 1), root ** -np.arange(1.0, count + 1))) % 1) - 1
