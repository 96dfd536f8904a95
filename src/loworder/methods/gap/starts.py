"""Symbols of low order from which the nu-gap is minimised."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.methods.balanced.hankel import optimal_hankel
from loworder.methods.balanced.residualise import stable_residualisation
from loworder.methods.gap.target import GapTarget
from loworder.problem.problem import Problem
from loworder.systems.algebra import add, static
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import stable_truncation
from loworder.transforms.coprime import stacked

HOPELESS = "No model of this order was found whose nu-gap is below 1. Ask for a higher order, or scale the gain."


def reduced_symbols(problem: Problem, order: int) -> Iterator[StateSpace]:
    """The truncation, the residualisation and the Hankel-norm approximation of the original's symbol."""
    yield stable_truncation(problem.system, order)
    yield stable_residualisation(problem.system, order)
    with suppress(SolverError, np.linalg.LinAlgError):
        yield optimal_hankel(problem.system, problem.singular_values, order, 1e-4)[0]


def rescued(problem: Problem, target: GapTarget, rng: np.random.Generator) -> list[StateSpace]:
    """Starts for when no reduction of this order meets the winding condition: the best of the nearest lower
    order that does, with faint poles added. Order 0 always does if the original is stable.
    """
    for order in reversed(range(problem.order)):
        best = min(reduced_symbols(problem, order), key=lambda symbol: target.check(symbol)[0])
        if order == 0 and target.local(best) is None:
            best = stacked(static(np.zeros((best.outputs - best.inputs, best.inputs))))
        if target.local(best):
            larger = (grown(best, problem.order, target.check(best)[1], size, rng) for size in (1e-2, 1e-4, 1e-7))
            return [next((symbol for symbol in larger if target.local(symbol)), best)]
    return []


def grown(symbol: StateSpace, order: int, places: Array, size: float, rng: np.random.Generator) -> StateSpace:
    """A stable model with faint modes of gain `size` added at the frequencies `places`, up to the order."""
    places = np.concatenate([places[(places > 0) & (places < 1e9)], np.geomspace(0.7, 8, order)])
    for place in places[: (order - symbol.order + 1) // 2]:
        A = place * (np.array([[-0.15, 1], [-1, -0.15]]) if order - symbol.order > 1 else -np.eye(1))
        B, C = (np.sqrt(-size * A[0, 0]) * rng.standard_normal((len(A), n)) for n in symbol.D.shape[::-1])
        symbol = add(symbol, StateSpace(A, B, C.T))
    return symbol
