"""Frequency-weighted and frequency-limited balanced truncation."""

from contextlib import suppress

import numpy as np
import scipy.linalg as la

from loworder.analysis.response import response
from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.linalg.lyapunov import real_factor
from loworder.linalg.quadrature import graded_rule
from loworder.linalg.realisation import shifted_solve
from loworder.linalg.stacks import gains
from loworder.methods.balanced.cut import stabilised_cut
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.problem.sampler import landmarks
from loworder.problem.weighting import Weighting, weigh
from loworder.systems.algebra import leading, multiply, transpose
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance_by, gramian_factors, minimal_stable
from loworder.transforms.schur_form import is_stable, schur_form, schur_system
from loworder.transforms.split import split

COLUMNS = 3000  # of a factor, before they are compressed


def truncate_weighted(problem: Problem, run: Run) -> Candidate:
    """Balance and truncate by the Gramians, over the band and its mirror image,

        P = 1/(2 pi) int (jw - A)^-1 B Wi Wi^H B' (jw - A)^-H dw,    Q likewise with C' Wo^H Wo C.

    Weights: Enns, Proc. 23rd IEEE CDC, 1984. A band: Gawronski and Juang, Int. J. Systems Science 21(2), 1990.
    Neither promises stability. An unstable truncation is mended in two ways, and the better is returned with a note.
    """
    system, weighting, order = minimal_stable(problem.system), problem.objective.weighting, problem.order
    run.report("Weighted Gramians")
    R, L = weighted_factors(system, weighting)
    found = [stabilised_cut(system, R, L, order)]
    if is_stable(plain := leading(balance_by(system, R, L).system, order)):
        return found[0]
    with suppress(SolverError, np.linalg.LinAlgError):
        note = "The plain truncation is unstable; its unstable poles were mirrored, and C was fitted again."
        found.append(Candidate(_mirrored(system, plain, weighting), notes=(note,)))
    return min(found, key=lambda candidate: problem.error(candidate.model))


def _mirrored(system: StateSpace, plain: StateSpace, weighting: Weighting) -> StateSpace:
    """The poles of `plain`, mirrored where they are unstable, with the C of least weighted squares."""
    parts = split(plain)
    assert parts.unstable is not None
    A, B = parts.unstable.A, np.vstack([parts.stable.B, parts.unstable.B])
    A = la.block_diag(parts.stable.A, np.linalg.inv(A) if system.dt else -A)
    if not is_stable(states := StateSpace(A, B, np.eye(len(A)), dt=system.dt)):
        raise SolverError("A pole on the axis has no mirror image.")
    omega, measure = _rule(system, weighting)
    left, right = weighting.at(omega)
    root = (np.sqrt(measure) * (1 if left is None else gains(left)))[:, None, None]
    sides = (
        root * weigh(None, values, right) for values in (response(states, omega), response(system, omega) - system.D)
    )
    X, Y = (np.hstack([*side.real, *side.imag]) for side in sides)
    units = np.maximum(la.norm(X, axis=1), 1e-300)
    return StateSpace(A, B, np.linalg.lstsq(X.T / units, Y.T, rcond=1e-8)[0].T / units, system.D, dt=system.dt)


def weighted_truncation(system: StateSpace, weighting: Weighting, order: int) -> StateSpace:
    """The stable truncation, of at most `order` states, of a stable dense model for any weights and band."""
    model: StateSpace = stabilised_cut(system, *weighted_factors(system, weighting), order).model
    return model


def weighted_factors(system: StateSpace, weighting: Weighting) -> tuple[Array, Array]:
    """Real R and L with the weighted Gramians P = R R' and Q = L L'."""
    n, output, input = system.order, weighting.output, weighting.input
    if not n:
        return np.zeros((0, 0)), np.zeros((0, 0))
    if weighting.band is None and all(isinstance(w, StateSpace) and is_stable(w) for w in weighting.weights):
        R = gramian_factors(multiply(system, input) if isinstance(input, StateSpace) else system)[0]
        L = gramian_factors(multiply(output, system) if isinstance(output, StateSpace) else system)[1]
        return R[:n], L[-n:]
    # A sum of squares keeps the weak directions, which the closed form with a matrix logarithm loses to rounding.
    omega, measure = _rule(system, weighting)
    points = np.exp(1j * omega * system.dt) if system.dt else 1j * omega
    left, right = weighting.at(omega)
    left = np.eye(system.outputs) if left is None else left.transpose(0, 2, 1)
    root = np.sqrt(measure * (system.dt or 1) / np.pi)[:, None, None]
    right = np.eye(system.inputs) if right is None else right
    return _summed(system, points, root * right), _summed(transpose(system), points, root * left)


def _rule(system: StateSpace, weighting: Weighting) -> tuple[Array, Array]:
    """Frequencies and quadrature weights that resolve the model and its weights."""
    low, high = weighting.band or (0.0, np.pi / system.dt if system.dt else np.inf)
    models = (system, *weighting.weights)
    poles = np.concatenate([schur_system(model).poles for model in models if isinstance(model, StateSpace)])
    if system.dt:
        poles = np.log(poles[poles != 0]) / system.dt
    marks = np.concatenate([[low, high], *(landmarks(model) for model in models if not isinstance(model, StateSpace))])
    return graded_rule(np.unique(np.clip(marks, low, high)), -1j * poles)


def _summed(system: StateSpace, points: Array, weights: Array) -> Array:
    """A real factor of the sum of Re(F F^H), where F = (s - A)^-1 B W runs over the points and the weights."""
    form, width = schur_form(system), weights.shape[2]
    (T, B, _), R, step = form.system.triangular, np.zeros((system.order, 0)), COLUMNS // width + 1
    for k in range(0, len(points), step):
        F = (B @ weights[k : k + step]).transpose(1, 0, 2).reshape(len(T), -1)
        solved = shifted_solve(T, np.repeat(points[k : k + step], width), F)
        R = real_factor(np.hstack([R, form.system.rotation.times(solved)]))
    return form.lift(R, R)[0]
