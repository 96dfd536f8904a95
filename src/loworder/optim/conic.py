"""The one interface to cone programs.

unknowns = Unknowns()
t, P = unknowns.new(), unknowns.symmetric(n)
found = minimise(t, [semidefinite(-(A.T @ P + P @ A) - Q), semidefinite(t * np.eye(n) - P)])
found.usable, found[P], found.duals[0]
"""

import math
from collections.abc import Sequence

import numpy as np

from loworder.optim.affine import Affine, Unknowns, affine, block, stack
from loworder.optim.cones import (
    Cone,
    Solution,
    failure,
    gain_at_most,
    modulus_at_most,
    nonnegative,
    second_order,
    semidefinite,
    zero,
)
from loworder.optim.dense_solver import solve_dense
from loworder.optim.sparse_solver import solve_sparse

__all__ = [
    "Affine",
    "Cone",
    "Solution",
    "Unknowns",
    "affine",
    "block",
    "gain_at_most",
    "minimise",
    "modulus_at_most",
    "nonnegative",
    "second_order",
    "semidefinite",
    "stack",
    "zero",
]

MANY = 30


def minimise(
    objective: Affine,
    cones: Sequence[Cone],
    *,
    tol: float = 1e-8,
    rtol: float = 0.0,
    iterations: int = 100,
    solver: str = "auto",
) -> Solution:
    """Minimise a real scalar over the cones. A poor status is returned, never raised. Scale the data to about 1.

    `solver` is "dense", "clarabel" or "auto": the dense method where there are many cones, and Clarabel where
    there are few or where the dense method fails. Only Clarabel tells an infeasible program from a failure.
    The dense method also ends at a feasible point whose gap is below `rtol` times the objective.
    """
    cost = np.zeros(max(len(part.terms) for part in (objective, *(cone.value for cone in cones))))
    cost[: len(objective.terms)] = objective.terms.reshape(len(objective.terms))
    if not (np.isfinite(cost).all() and all(np.isfinite(cone.value.terms).all() for cone in cones)):
        return failure(cost, cones)
    if solver == "dense" or (solver == "auto" and sum(map(_count, cones)) >= MANY):
        try:
            with np.errstate(all="ignore"):
                found = solve_dense(cost, cones, tol, iterations, rtol)
        except np.linalg.LinAlgError:
            found = failure(cost, cones)
        if found.usable or solver == "dense":
            return found
    return solve_sparse(cost, cones, tol, iterations)


def _count(cone: Cone) -> int:
    """The number of second-order or semidefinite cones in the stack."""
    axes = {"second-order": 1, "semidefinite": 2}.get(cone.kind)
    return math.prod(cone.value.shape[:-axes]) if axes else 0
