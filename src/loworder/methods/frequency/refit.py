"""The best outputs for fixed poles: min t subject to |Wo (G - [D C] Phi) Wi| <= t at each sample.

This is a convex program, also under passivity and with pins. Sootla 2012, Algorithm 2 and program (2.16).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from loworder.analysis.passivity import BOUNDED
from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.linalg.stacks import real_rows
from loworder.methods.frequency.basis import Basis
from loworder.methods.frequency.exchange import EXACT, Exchange, check_size, cone_size
from loworder.methods.frequency.guard import Guard, margin
from loworder.methods.frequency.positivity import dissipative
from loworder.optim import conic
from loworder.problem.pins import Pin, meets_pins
from loworder.problem.problem import Problem
from loworder.problem.sampler import Samples, scalar_weights, weight_size
from loworder.systems.statespace import StateSpace


class Fitted(NamedTuple):
    """A model that meets every constraint of its problem, and its error."""

    model: StateSpace
    error: float


def refit(problem: Problem, model: StateSpace, rtol: float = 3e-4) -> Fitted:
    """The best C and D for the A and B of a stable model, in a normalised problem."""
    return refit_basis(problem, Basis.of_model(model), rtol)


def refit_basis(problem: Problem, basis: Basis, rtol: float = 3e-4) -> Fitted:
    """Samples and cuts are added until the true error is within `rtol` of the program's."""
    exchange, guard = Exchange(problem.sampler), Guard(problem)
    coefficients = least_squares(exchange, basis, problem.pins)
    exchange.spread(
        model := basis.model(coefficients), 60 + (3 if rtol > 1e-3 or basis.inputs > 1 else 12) * basis.order
    )
    level, admitted = exchange.measure(model), guard.admit(model)
    best = Fitted(model, np.inf) if admitted is None else Fitted(admitted, exchange.measure(admitted))
    for _ in range(16 if guard.kind else 8):
        if best.error <= 0.1 * EXACT * exchange.size:
            break
        solved = _solve(basis, coefficients, exchange.samples(), guard, max(level, 1e-15 * exchange.size))
        if solved is None:
            break
        coefficients, level = solved
        if (admitted := guard.admit(basis.model(coefficients))) is not None:
            best = min(best, Fitted(admitted, exchange.measure(admitted)), key=lambda fit: fit.error)
        if best.error <= level * (1 + rtol * (4 if guard.kind else 1)) + 0.01 * EXACT * exchange.size:
            break
    if not best.error < np.inf or not meets_pins(best.model, problem.pins):
        raise none_found(basis.order)
    return best


def none_found(order: int) -> SolverError:
    return SolverError(f"No model of order {order} was found that meets the constraints. Raise the order or drop one.")


def least_squares(exchange: Exchange, basis: Basis, pins: Sequence[Pin] = ()) -> Array:
    """A rough [D C] that meets the pins, so that the cone program is posed for a small correction."""
    exchange.resolve(basis.poles)
    samples = exchange.pool.take(np.flatnonzero(_some(exchange.wanted)))
    weights = scalar_weights(samples)
    rows, values = (_side_by_side(weights[:, None, None] * part) for part in (basis.at(samples.omega), samples.G))
    origin, free = np.zeros((len(values), len(rows))), np.eye(len(rows))
    if pins:
        points = np.hstack([basis.at_point(pin.point) for pin in pins])
        origin = np.hstack([pin.value for pin in pins]) @ np.linalg.pinv(points)
        free = np.linalg.svd(points)[0][:, np.linalg.matrix_rank(points) :].T
    return np.asarray(origin + np.linalg.lstsq((free @ rows).T, (values - origin @ rows).T, 1e-13)[0].T @ free)


def _some(wanted: Array) -> Array:
    return (wanted > -np.inf) | (np.arange(len(wanted)) % (len(wanted) // 500 + 1) == 0)


def _side_by_side(stack: Array) -> Array:
    return real_rows(stack).swapaxes(0, 1).reshape(stack.shape[1], -1)


def _solve(basis: Basis, near: Array, samples: Samples, guard: Guard, level: float) -> tuple[Array, float] | None:
    """The optimal [D C] and its error on the samples, from a model `near` it whose error is about `level`."""
    (p, m), omega = samples.G.shape[1:], guard.omega(basis.poles) if guard.kind else np.zeros(0)
    check_size((len(samples.omega) + len(omega)) * cone_size(p, m), near.size)
    unknowns, weight = conic.Unknowns(), weight_size(samples)
    t, change = unknowns.new(), unknowns.new(*near.shape)
    Phi = basis.at(samples.omega)
    moved = change @ (Phi if samples.right is None else Phi @ samples.right) / weight
    error = samples.error(near @ Phi) / level - (moved if samples.left is None else samples.left @ moved)
    cones = [conic.gain_at_most(error, t), *(conic.zero(change @ basis.at_point(pin.point)) for pin in guard.pins)]
    coefficients = near + change * (level / weight)
    if guard.kind:
        H, room = coefficients @ basis.at(omega), guard.room(omega, basis.poles)
        if guard.kind == BOUNDED:
            cones.append(conic.gain_at_most(H, 1 - margin(level, weight) * room))
        else:
            cones.append(dissipative(H / room[:, None, None] - margin(level, weight) * np.eye(m)))
    found = conic.minimise(t, cones, tol=1e-6, rtol=3e-5)
    return (found[coefficients], level * found.objective) if found.usable else None
