"""Positive-real and bounded-real balanced truncation."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from loworder.analysis.hinf_norm import continuous_system, peak_gain
from loworder.analysis.passivity import passivity
from loworder.arrays import Array
from loworder.errors import InputError, SolverError
from loworder.linalg.lure import least_storage
from loworder.linalg.symmetric import psd_factor
from loworder.methods.balanced.cut import cut
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.algebra import transpose
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import Balanced, balance_by, minimal_stable
from loworder.transforms.frame import Frame, typical_frequency

SLACKS = (0.0, 1e-10, 1e-8, 1e-5)  # of the gain; needed only where the model touches its limit at a finite frequency


def truncate_positive_real(problem: Problem, run: Run) -> Candidate:
    """Balance the least solutions of A'X + XA + (XB - C')(D + D')^-1 (XB - C')' = 0 and its dual, and truncate.

    The result is positive real. Desai and Pal, IEEE Trans. Automatic Control 29(12), 1984; Ober, SIAM J. Control
    Optim. 29(6), 1991. With g = |G|_inf it is the bounded-real truncation of (g - G)(g + G)^-1, so that for the sum
    t < 1/2 of the dropped values, |G - Gr|_inf <= 4 g t / (1 - 2 t).
    """
    candidate, tail = _truncated(problem, "positive-real")
    bound = 4 * peak_gain(problem.system).gain * tail / (1 - 2 * tail) if tail < 0.5 else None
    return replace(candidate, a_priori_bound=bound if problem.objective.below_peak else None)


def truncate_bounded_real(problem: Problem, run: Run) -> Candidate:
    """The same with A'X + XA + C'C + (XB + C'D)(I - D'D)^-1 (XB + C'D)' = 0. The gain stays at most 1, and

        |G - Gr|_inf <= 2 (the sum of the dropped values).

    Opdenacker and Jonckheere, IEEE Trans. Circuits and Systems 35(2), 1988.
    """
    candidate, tail = _truncated(problem, "bounded-real")
    return replace(candidate, a_priori_bound=2 * tail if problem.objective.below_peak else None)


def passive_truncation(system: StateSpace, kind: str, order: int) -> StateSpace:
    """The "positive-real" or "bounded-real" truncation of a stable, balanced model of that kind."""
    model: StateSpace = cut(_balanced(minimal_stable(system), kind)[0], order).model
    return model


def _truncated(problem: Problem, kind: str) -> tuple[Candidate, float]:
    if problem.constraints.passive not in (None, kind):
        raise InputError(f"This method keeps a model {kind}. Use '{problem.constraints.passive}-bt'.")
    found, slack = _balanced(minimal_stable(problem.system), kind)
    candidate = cut(found, problem.order)
    if slack:
        note = f"The model touches its limit, so the result is {kind} only to within {slack:g} of the gain."
        candidate = replace(candidate, notes=(*candidate.notes, note))
    return candidate, float(found.values[candidate.model.order :].sum()) + found.noise


@memoised
def _balanced(system: StateSpace, kind: str) -> tuple[Balanced, float]:
    """The bilinear map and the scaling change neither solution, so they serve for the model as it is."""
    if kind == "positive-real" and system.inputs != system.outputs:
        raise InputError("Positive realness needs as many inputs as outputs. Choose matching channels.")
    if not system.order:
        return balance_by(system, system.A, system.A), 0.0
    gain = peak_gain(system).gain
    frequency = typical_frequency(np.abs(continuous_system(system).poles))
    image = Frame(system.dt, frequency, gain if kind == "positive-real" else 1.0).forward(system)
    if not passivity(system, kind):
        raise InputError(
            f"The model is not {kind}, so truncation cannot keep it so. Use method 'auto' with passive='{kind}', "
            "which finds a passive model near it."
        )
    for slack in SLACKS:
        with suppress(SolverError):
            R, L = (psd_factor(least_storage(g.A, g.B, _supply(g, kind, slack))) for g in (transpose(image), image))
            return balance_by(system, R, L), slack
    raise SolverError(f"The Riccati equations of this model are too ill-conditioned. Use 'auto' with passive='{kind}'.")


def _supply(system: StateSpace, kind: str, slack: float) -> Array:
    """The quadratic form in (x, u) that is -2 u'y, or y'y - u'u."""
    y, u = np.hstack([system.C, system.D]), np.eye(system.order + system.inputs)[system.order :]
    return (-u.T @ y - y.T @ u if kind == "positive-real" else y.T @ y - u.T @ u) - slack * u.T @ u
