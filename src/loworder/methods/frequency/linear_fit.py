"""Least squares for the matrices in which a model is linear."""

from collections.abc import Sequence

import numpy as np

from loworder.analysis.grids import on_axis
from loworder.analysis.response import evaluate
from loworder.arrays import Array
from loworder.linalg.least_squares import solve_rows
from loworder.linalg.stacks import real_rows
from loworder.problem.pins import Pin, pin_points
from loworder.problem.sampler import Samples, scalar_weights
from loworder.systems.algebra import transpose
from loworder.systems.statespace import StateSpace

MOST_ENTRIES = 20_000_000  # of one least-squares matrix


def state_response(model: StateSpace, points: Array) -> Array:
    """X = [(sI - A)^-1 B; I] at finite complex points, so that H = [C D] X."""
    n, m = model.order, model.inputs
    poles, V = np.linalg.eig(model.A)
    if n and np.linalg.cond(V) > 1e6:
        return evaluate(StateSpace(model.A, model.B, np.eye(n + m, n), np.eye(n + m, m, -n)), points)
    modes = np.linalg.solve(V, model.B)[:, None, :] / (points - poles[:, None])[:, :, None]
    states = (V @ modes.reshape(n, len(points) * m)).reshape(n, len(points), m).transpose(1, 0, 2)
    return np.concatenate([states, np.broadcast_to(np.eye(m), (len(points), m, m))], axis=1)


def fit_outputs(model: StateSpace, samples: Samples, pins: Sequence[Pin] = ()) -> StateSpace:
    """The model with the C and D of least weighted squared error. A 1 x 1 weight is a scalar one.

    A pin that (A, B) cannot meet is missed.
    """
    n, p, m = model.order, model.outputs, model.inputs
    samples = samples.take(slice(None, None, 1 + 2 * len(samples.omega) * m * (n + m) // MOST_ENTRIES))
    X, G, left, exact = state_response(model, on_axis(samples.omega)), samples.G, samples.left, None
    if (right := samples.right) is not None:
        X, G = (X @ right, G @ right) if right.shape[1] == m else (X * right, G * right)
    if pins:
        at_pins = state_response(model, pin_points(pins)).real
        exact = np.hstack(list(at_pins)).T, np.hstack([pin.value for pin in pins]).T
    if left is not None and left.shape[2] > 1 and 2 * X.size * left[0].size <= MOST_ENTRIES:
        rows = np.einsum("kap,knb->kabnp", left, X).reshape(-1, (n + m) * p)
        exact = exact and (np.kron(exact[0], np.eye(p)), exact[1].reshape(-1, 1))
        found = solve_rows(real_rows(rows), real_rows((left @ G).reshape(-1, 1)), exact).reshape(n + m, p)
    else:
        weights = scalar_weights(samples._replace(right=None))[:, None, None]
        rows, values = ((weights * part).swapaxes(1, 2).reshape(-1, part.shape[1]) for part in (X, G))
        found = solve_rows(real_rows(rows), real_rows(values), exact)
    return StateSpace(model.A, model.B, found[:n].T, found[n:].T)


def fit_both_sides(model: StateSpace, samples: Samples, pins: Sequence[Pin] = (), rounds: int = 1) -> StateSpace:
    """Fit (B, D) and (C, D) in turn. With one input or one output a single fit is the optimum for these poles."""
    dual, dual_pins = samples.transposed(), [Pin(pin.point, pin.value.T) for pin in pins]
    sides = [False] if model.inputs == 1 else [True] if model.outputs == 1 else [True, False] * rounds
    for inputs in sides[:: -1 if model.inputs > model.outputs else 1]:
        model = (
            transpose(fit_outputs(transpose(model), dual, dual_pins)) if inputs else fit_outputs(model, samples, pins)
        )
    return model
