"""Starts from subsets of the balanced states."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from loworder.analysis.h2_norm import h2_norm
from loworder.arrays import Array
from loworder.systems.algebra import project
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import stable_truncation
from loworder.transforms.schur_form import is_stable


def best_subset(balanced: StateSpace, values: Array, order: int, free: int = 4) -> StateSpace:
    """The stable model of `order` balanced states with the least H2 error, among the likely ones.

    State i contributes values[i] |C[:, i]|^2 to the squared norm. All but the last `free` of the largest
    contributions are kept, and every choice of `free` from the next 2 `free` is tried, as is plain truncation.
    """
    ranked = np.argsort(-values[: balanced.order] * (balanced.C**2).sum(axis=0), kind="stable").tolist()
    fixed = max(order - free, 0)
    choices = combinations(ranked[fixed : fixed + 2 * free], order - fixed)
    models = (subset(balanced, sorted([*ranked[:fixed], *choice])) for choice in choices)
    return min([stable_truncation(balanced, order), *filter(is_stable, models)], key=lambda g: h2_norm(balanced, g))


def subset(system: StateSpace, states: Sequence[int]) -> StateSpace:
    """The model with these states alone."""
    basis = np.eye(system.order)[:, states]
    return project(system, basis, basis)
