"""Balanced stochastic truncation, for a small relative error."""

from dataclasses import replace

import numpy as np

from loworder.analysis.hinf_norm import peak_gain
from loworder.analysis.response import response
from loworder.arrays import Array
from loworder.errors import InputError, SolverError
from loworder.linalg.riccati import riccati
from loworder.methods.balanced.cut import cut
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.algebra import transpose
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance_by, gramian_factors, minimal_stable
from loworder.transforms.frame import Frame

FLOORS = (0.0, 1e-3, 1e-2)  # of the peak gain, tried in turn where the response loses rank


def truncate_stochastic(problem: Problem, run: Run) -> Candidate:
    """Balance the controllability Gramian P of G and the observability Gramian of W, where W^H W = G G^H:

        Bw = P C' + B D',    A'X + XA + (C - Bw'X)' (D D')^-1 (C - Bw'X) = 0.

    Zeros in the right half plane are kept, and |G^-1 (G - Gr)|_inf <= prod (1 + s_i) / (1 - s_i) - 1 over the
    dropped values. Desai and Pal, IEEE Trans. Automatic Control 29(12), 1984; Green, ibid. 33(10), 1988.
    With a `floor`, [G, floor |G|_inf I] takes the place of G, so that gains below it count absolutely.
    """
    system, asked = minimal_stable(problem.system), problem.options["floor"]
    if asked is not None and not 0 <= asked < np.inf:
        raise InputError(f"floor must be 0 or more, relative to the peak gain, not {asked}.")
    relative, gain, tall = _is_relative(problem), peak_gain(system).gain, system.outputs > system.inputs
    wide = transpose(system) if tall else system
    floor, L = _phase_factor(wide, gain, FLOORS if asked is None else (asked,))
    R = gramian_factors(wide)[0]
    found = balance_by(system, *((L, R) if tall else (R, L)))
    candidate, bound = cut(found, problem.order), None
    dropped = found.values[candidate.model.order :]
    if problem.objective.below_peak and dropped.max(initial=0) < 1 - 1e-6 and not (relative and floor):
        bound = np.expm1(2 * np.arctanh(dropped).sum() + 2 * found.noise) * (
            1 if relative else np.hypot(1, floor) * gain
        )
    notes = candidate.notes
    if floor and asked is None:
        notes += (f"The response loses rank, so the error is relative only above {floor:g} of the peak gain (floor).",)
    if dropped.max(initial=0) > 0.99:
        notes += ("The order is too low to keep every zero in the right half plane or at infinity. Raise it.",)
    return replace(candidate, a_priori_bound=bound and float(bound), notes=notes)


def _is_relative(problem: Problem) -> bool:
    """Whether the error is weighted; the inverse of the model is the only weight that this method knows."""
    weighting, system = problem.objective.weighting, problem.system
    if weighting.weights:
        omega = problem.sampler.grid.omega[1:-1]
        (left, right), G = weighting.at(omega), response(system, omega)
        product = G @ right if left is None and right is not None else left @ G
        if len(weighting.weights) > 1 or not np.allclose(product, np.eye(*product.shape[1:]), atol=1e-3):
            raise InputError("This method takes only weights='relative', on a stable model. Use 'weighted-bt'.")
    return bool(weighting.weights)


def _phase_factor(wide: StateSpace, gain: float, floors: tuple[float, ...]) -> tuple[float, Array]:
    """The first floor for which X exists, and a factor of X."""
    image = Frame(wide.dt).forward(wide)
    A, B, C, D, R = image.A, image.B, image.C / gain, image.D / gain, gramian_factors(wide)[0]
    Bw = R @ (C @ R).T + B @ D.T
    for floor in floors:
        power = D @ D.T + floor**2 * np.eye(len(D))
        if np.linalg.eigvalsh(power)[0] > 1e-14:
            try:
                F = riccati(A, Bw, np.zeros_like(A), -power, -C.T).F
            except SolverError:
                continue
            return floor, gramian_factors(StateSpace(A, B, np.linalg.cholesky(power).T @ F))[1]
    raise InputError(
        "The response loses rank at some frequency, where a relative error has no meaning. "
        f"Give a floor above {floors[-1]:g}, relative to the peak gain."
    )
