"""The constraints of a cone program, and its solution."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from loworder.arrays import Array
from loworder.optim.affine import Affine, affine, block, stack


class Cone(NamedTuple):
    """`value` must lie in a cone of this kind. Leading axes hold several cones of one size."""

    kind: Literal["zero", "nonnegative", "second-order", "semidefinite"]
    value: Affine


@dataclass(frozen=True, eq=False)
class Solution:
    """The solver's last iterate, always finite. `solution[expression]` is the value of an Affine there.

    `duals` has one array for each cone, in the shape of its value. They lie in the dual cones, and
    objective - sum Re <dual, value> is constant in x at an optimum. No status proves anything: check the result.
    """

    x: Array
    duals: tuple[Array, ...]
    objective: float
    status: Literal["solved", "inaccurate", "infeasible", "unbounded", "failed"]
    iterations: int = 0

    @property
    def usable(self) -> bool:
        """Whether x is worth checking."""
        return self.status in ("solved", "inaccurate")

    def __getitem__(self, expression: Affine) -> Array:
        return expression.at(self.x)


def failure(cost: Array, cones: Sequence[Cone]) -> Solution:
    """The solution that says nothing."""
    return Solution(np.zeros(len(cost) - 1), tuple(np.zeros(cone.value.shape) for cone in cones), np.inf, "failed")


def zero(value: Affine) -> Cone:
    """Every entry of the real `value` is 0."""
    return Cone("zero", value)


def nonnegative(value: Affine) -> Cone:
    """Every entry of the real `value` is 0 or more."""
    return Cone("nonnegative", value)


def second_order(value: Affine) -> Cone:
    """value[..., 0] >= the Euclidean norm of value[..., 1:], for a real value."""
    return Cone("second-order", value)


def semidefinite(value: Affine) -> Cone:
    """The Hermitian part of each real or complex matrix value[..., :, :] is positive semidefinite."""
    return Cone("semidefinite", (value + value.H) / 2)


def modulus_at_most(value: Any, limit: Any) -> Cone:
    """|value| <= limit for each complex entry. The dual's last axis is (limit, Re value, Im value)."""
    return second_order(stack([limit, value.real, value.imag]))


def gain_at_most(value: Affine, limit: Any) -> Cone:
    """The largest singular value of each matrix value[..., :, :] is at most limit[...]."""
    *count, p, m = value.shape
    limit = affine(limit)[..., None, None]
    if min(p, m) == 1:
        row = value.reshape(*count, 1, p * m)
        return second_order(block([[limit, row.real, row.imag]])[..., 0, :])
    return Cone("semidefinite", block([[limit * np.eye(p), value], [value.H, limit * np.eye(m)]]))
