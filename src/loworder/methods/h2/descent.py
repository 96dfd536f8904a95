"""Quasi-Newton descent on the exact gradient of the H2 or the L2-Linf error."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from loworder.arrays import Array
from loworder.linalg.svd import thin_svd
from loworder.methods.h2.lossless import Pair, PairError
from loworder.methods.h2.modal import h2_target
from loworder.optim.bfgs import bfgs
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.algebra import add, subtract
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, gramian_factors, minimal_stable, stable_truncation
from loworder.transforms.schur_form import is_stable
from loworder.transforms.split import split


def h2_descent(problem: Problem, run: Run) -> Candidate:
    """BFGS on J = |G - Gr|_2^2 from the start, by default balanced truncation. The error falls at every step.

    The gradients are those of Van Dooren, Gallivan and Absil, Appl. Math. Letters 21(12), 2008, taken along
    the input-normal pairs of `lossless`, where every step is stable and the Gauss-Newton matrix is known.
    """
    start = full_start(problem.system, problem.order, problem.start or problem.truncation)
    best, history, steps = start, [problem.error(start)], run.pick(100, 1000, 10000)
    run.offer(start, history[0])
    error, count = PairError(h2_target(problem.system)), 0
    pair = first = error.pair(start, problem.order)
    for count, (pair, cost) in enumerate(islice(descent(error, first, 1e-12), steps), 1):
        history.append(cost**0.5)
        if count % 10 == 0:
            run.offer(error.model(pair), cost**0.5)
            run.report("Descending", count / steps)
    if len(pair.A) and is_stable(model := error.model(pair)) and problem.error(model) <= history[0]:
        best = model
    return Candidate(best, "converged" if count < steps else "stopped", tuple(history))


def full_start(system: StateSpace, order: int, start: StateSpace | None) -> StateSpace:
    """The minimal stable part of `start`, with the D of `system`; truncating its error supplies missing states."""
    if start is None:
        return stable_truncation(balance(system).system, order)
    start = replace(minimal_stable(balance(split(start).stable).system), D=system.D)
    if start.order < order:
        start = add(start, stable_truncation(balance(subtract(system, start)).system, order - start.order))
    return start


def descent(error: PairError, pair: Pair, rtol: float) -> Iterator[tuple[Pair, float]]:
    """Pairs with ever smaller costs. BFGS runs in one chart after another, until a chart gains less than `rtol`."""
    while len(pair.A):
        chart = _Chart(error, pair)
        if not 0 < chart.unit < np.inf:
            return
        values = [1.0]
        for x, value in islice(bfgs(chart, np.zeros(pair.B.size), 2.0), 40 + 3 * pair.B.size):
            pair = chart.pair(x)
            yield pair, value * chart.unit
            values.append(value)
            if value < 0.1 or (len(values) > 10 and values[-10] - value < rtol):
                break
        if 1 - values[-1] <= 10 * rtol:
            return


class _Chart:
    """The cost near a pair, over its value there, in coordinates where the Gauss-Newton matrix is near 2 I."""

    def __init__(self, error: PairError, centre: Pair) -> None:
        value = error(centre)
        self.error, self.centre, self.unit = error, centre, value.cost
        model = StateSpace(*centre, value.C)
        L = gramian_factors(model)[1] if is_stable(model) else np.eye(model.order)
        U, s, _ = thin_svd(np.hstack([L, np.zeros_like(centre.A)]))
        # A state that carries next to nothing must not move by more than the size of Br.
        self.scale = U / np.hypot(s / abs(value.cost) ** 0.5, 1 / np.linalg.norm(centre.B))

    def pair(self, x: Array) -> Pair:
        return self.centre.moved(self.scale @ x.reshape(self.centre.B.shape))

    def __call__(self, x: Array) -> tuple[float, Array]:
        pair = self.pair(x)
        try:
            cost, by_A, by_B, *_ = self.error(pair)
        except np.linalg.LinAlgError:
            return np.inf, x
        K = pair.B - self.centre.B
        gradient = self.scale.T @ (by_B - by_A @ self.centre.B - (by_A + by_A.T) @ K / 2)
        return cost / self.unit if cost > 0 else np.inf, gradient.ravel() / self.unit
