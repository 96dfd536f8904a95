"""Cancellation of the unstable, axis and polynomial parts that two models share."""

import numpy as np

from loworder.analysis.response import evaluate
from loworder.arrays import Array
from loworder.linalg.stacks import frobenius
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import pole_sides, schur_system
from loworder.transforms.split import separate, split

SHARED = 1e-7  # parts that agree this closely, relative to their size, are the same part


def stable_parts(a: StateSpace, b: StateSpace) -> tuple[StateSpace, StateSpace] | None:
    """The stable parts of two dense models, or None if their other parts differ."""
    parts_a, parts_b = split(a), split(b)
    if not (parts_a.kept or parts_b.kept):
        return parts_a.stable, parts_b.stable
    near, far = _probes(a, b)
    if not _agree(parts_a.polynomial, parts_b.polynomial, far, a):
        return None
    if _agree(parts_a.unstable, parts_b.unstable, near, a):
        return parts_a.stable, parts_b.stable
    # Rounding may have put a pole on the axis in one model and just off it in the other.
    for kept, other in ((a, b), (b, a)):
        if (chosen := _partners(kept, other)) is not None:
            stable, unstable, _, _ = separate(other, ~chosen)
            if _agree(split(kept).unstable, unstable, near, a):
                return (parts_a.stable, stable) if kept is a else (stable, parts_b.stable)
    return None


def _probes(a: StateSpace, b: StateSpace) -> tuple[Array, Array]:
    """Points near each pole that is not stable, and points beyond all poles."""
    poles = np.concatenate([schur_system(a).poles, schur_system(b).poles])
    sides = np.concatenate([pole_sides(a), pole_sides(b)])
    rates = np.abs(poles - 1 if a.dt else poles)
    fastest = rates.max(initial=0) or 1.0
    typical = rates[rates > 1e-5 * fastest].min(initial=fastest)
    radius = np.where(sides > 0, np.abs(np.abs(poles) - 1 if a.dt else poles.real) / 2, 0.3 * typical)
    radius = np.maximum(radius, 1e-6 * typical)
    return (poles + radius * np.exp(0.4j))[sides >= 0], fastest * np.exp(0.4j) * np.array([1.0, 7.0, 50.0])


def _agree(a: StateSpace | None, b: StateSpace | None, points: Array, whole: StateSpace) -> bool:
    if a is None and b is None:
        return True
    first, second = (np.zeros((1, 1, 1)) if part is None else evaluate(part, points) for part in (a, b))
    allowed = SHARED * (frobenius(first) + frobenius(second)) + 1e-11 * frobenius(evaluate(whole, points))
    return bool((frobenius(first - second) <= allowed).all())


def _partners(kept: StateSpace, other: StateSpace) -> Array | None:
    """A mask of the poles of `other` nearest to those of `kept` that are not stable."""
    targets, poles = schur_system(kept).poles[pole_sides(kept) >= 0], schur_system(other).poles
    if not 0 < len(targets) <= len(poles):
        return None
    chosen = np.zeros(len(poles), bool)
    for target in targets:
        chosen[np.where(chosen, np.inf, np.abs(poles - target)).argmin()] = True
    paired = np.array_equal(chosen[poles.imag > 0], chosen[poles.imag < 0])
    return chosen if paired and chosen[pole_sides(other) >= 0].all() else None
