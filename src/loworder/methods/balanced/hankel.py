"""Optimal Hankel-norm approximation."""

from dataclasses import replace

import numpy as np

from loworder.analysis.hinf_norm import peak_gain
from loworder.analysis.response import evaluate
from loworder.arrays import Array
from loworder.methods.balanced.truncate import lowered
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.algebra import leading, static
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance
from loworder.transforms.schur_form import schur_system
from loworder.transforms.split import separate

EQUAL = (1e-7, 1e-9, 1e-11)  # singular values this close may count as one; the dilation divides by their difference


def hankel_approximation(problem: Problem, run: Run) -> Candidate:
    """The model whose Hankel error is s_{r+1}, the least possible, with the feedthrough for which

        |G - Gr|_inf <= s_{r+1} + (the sum of the Hankel singular values of the antistable part).

    Glover, Int. J. Control 39(6), 1984: Theorem 6.3 and Corollary 9.9.
    """
    reduced, bound = optimal_hankel(problem.system, problem.singular_values, problem.order)
    for pin in problem.pins:  # the Hankel norm does not see D
        shift = pin.value - evaluate(reduced, np.array([pin.point], complex))[0].real
        reduced, bound = replace(reduced, D=reduced.D + shift), bound + float(np.linalg.norm(shift, 2))
    return Candidate(reduced, a_priori_bound=bound, notes=lowered(problem, reduced.order))


def optimal_hankel(balanced: StateSpace, values: Array, order: int, detail: float = 1e-12) -> tuple[StateSpace, float]:
    """The approximation of a continuous balanced model, and the bound on its H-infinity error.

    Glover's feedthrough meets that bound; the dilation's own is taken instead where its error is smaller still.
    States whose singular values are below `detail` times s_{r+1} are truncated first.
    """
    if order >= balanced.order:
        return balanced, 0.0
    n = int((values > detail * values[order]).sum())
    (p, m), tail, level = balanced.D.shape, 2 * float(values[n:].sum()), float(values[order])
    dilated, _ = _dilation(_square(leading(balanced, n)), values[:n], level, lossless=False)
    stable, antistable, _, _ = separate(dilated, schur_system(dilated).poles.real < 0)
    mirrored = balance(StateSpace(-antistable.A, antistable.B, -antistable.C, antistable.D))
    D, rest = _constant(mirrored.system, mirrored.values[: mirrored.system.order])
    models = (StateSpace(stable.A, stable.B[:, :m], stable.C[:p], (stable.D + shift)[:p, :m]) for shift in (D, 0))
    return min(models, key=lambda model: peak_gain(balanced, model).gain), level + rest + tail


def _square(system: StateSpace) -> StateSpace:
    """The model with zero channels added, so that its error can be all-pass."""
    (p, m), size = system.D.shape, max(system.D.shape)
    B, C = np.pad(system.B, ((0, 0), (0, size - m))), np.pad(system.C, ((0, size - p), (0, 0)))
    return StateSpace(system.A, B, C, np.pad(system.D, ((0, size - p), (0, size - m))))


def _dilation(system: StateSpace, values: Array, level: float, lossless: bool = True) -> tuple[StateSpace, Array]:
    """The model whose error is `level` times an all-pass, scaled to be balanced, and the values that it keeps.

    Unless `lossless`, the error is only a block of an all-pass, which spares the directions that need none.
    """
    cut = _tied(system, values, level)
    U = -_polar(system.C[:, cut] @ system.B[cut], lossless)  # solves B2 = -C2' U
    if cut.all():
        return static(system.D - level * U), values[~cut]
    s, A, B, C = values[~cut], system.A[np.ix_(~cut, ~cut)], system.B[~cut], system.C[:, ~cut]
    gap = (s - level) * (s + level)
    root = np.sqrt(np.abs(gap))
    rows = (np.sign(gap) / root)[:, None]
    A = rows * (level**2 * A.T + s[:, None] * A * s - level * C.T @ U @ B.T) / root
    B, C = rows * (s[:, None] * B + level * C.T @ U), (C * s + level * U @ B.T) / root
    return StateSpace(A, B, C, system.D - level * U), s


def _tied(system: StateSpace, values: Array, level: float) -> Array:
    """The states at this level. Equal values have B2 B2' = C2'C2; the near pair of a very sharp resonance does not."""
    for width in EQUAL:
        cut = np.abs(values - level) <= width * level
        B, C = system.B[cut], system.C[:, cut]
        if np.linalg.norm(B @ B.T - C.T @ C) <= 1e-4 * np.linalg.norm(B) ** 2:
            break
    return np.asarray(cut)


def _polar(M: Array, unitary: bool) -> Array:
    """The polar factor of M on its range; if `unitary`, completed as near to the identity as can be."""
    left, values, right = np.linalg.svd(M)
    k = int((values > 1e-10 * values[0]).sum())
    turn_left, _, turn_right = np.linalg.svd(left[:, k:].T @ right[k:].T)
    return left[:, :k] @ right[:k] + unitary * left[:, k:] @ turn_left @ turn_right @ right[k:]


def _constant(balanced: StateSpace, values: Array) -> tuple[Array, float]:
    """A constant within sum(values) of a square balanced model, by removing the weakest state again and again."""
    n = int((values > 1e-7 * values.max(initial=0)).sum())
    bound, system, values = 2 * float(values[n:].sum()), leading(balanced, n), values[:n]
    while system.order:
        bound += float(values[-1])
        system, values = _dilation(system, values, float(values[-1]))
    return system.D, bound
