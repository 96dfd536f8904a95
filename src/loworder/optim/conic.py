"""The one interface to cone programs.

unknowns = Unknowns()
t, P = unknowns.new(), unknowns.symmetric(n)
found = minimise(t, [semidefinite(-(A.T @ P + P @ A) - Q), semidefinite(t * np.eye(n) - P)])
found.usable, found[P], found.duals[0]
"""

from collections.abc import Sequence

import numpy as np

from loworder.optim.affine import Affine, Unknowns, affine, block, stack
from loworder.optim.cones import (
    Cone,
    Solution,
    gain_at_most,
    modulus_at_most,
    nonnegative,
    second_order,
    semidefinite,
    zero,
)
from loworder.optim.sparse_solver import failure, solve_sparse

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


def minimise(
    objective: Affine, cones: Sequence[Cone], *, tol: float = 1e-8, iterations: int = 100, solver: str = "auto"
) -> Solution:
    """Minimise a real scalar over the cones. A poor status is returned, never raised. Scale the data to about 1."""
    cost = np.zeros(max(len(part.terms) for part in (objective, *(cone.value for cone in cones))))
    cost[: len(objective.terms)] = objective.terms.reshape(len(objective.terms))
    if not (np.isfinite(cost).all() and all(np.isfinite(cone.value.terms).all() for cone in cones)):
        return failure(cost, cones)
    return solve_sparse(cost, cones, tol, iterations)
