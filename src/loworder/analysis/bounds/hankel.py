"""The Hankel bound on the H-infinity and Hankel errors."""

from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance


def hankel_bound(stable: StateSpace, order: int) -> float:
    """sigma_{r+1}, less its rounding error. Glover, Int. J. Control 39(6), 1984, Theorem 7.2."""
    balanced = balance(stable)
    return float(balanced.values[order] - balanced.noise) if order < balanced.system.order else 0.0
