"""Removal of the states that no input reaches or no output sees, from a model that may be unstable."""

from dataclasses import replace

import numpy as np

from loworder.arrays import EPS
from loworder.linalg.svd import thin_svd
from loworder.systems.algebra import project, transpose
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, minimal_stable
from loworder.transforms.schur_form import schur_system
from loworder.transforms.split import split

HIDDEN = 1e-12  # a coupling this weak, relative to the others, is taken for rounding


def minimal(model: StateSpace, noise: float = np.inf) -> StateSpace:
    """The proper part of a dense model, as it stands unless states can go.

    The stable part is balanced only if the rounding error of that, in the H-infinity norm, is below `noise`.
    """
    parts = split(model)
    stable, unstable = parts.stable, parts.unstable
    if noise > 0 and (found := balance(stable)).noise * stable.order < noise:
        stable = minimal_stable(found.system)
    if unstable is not None:
        whole = schur_system(model)
        blur = 50 * EPS * float(np.abs(whole.A).max())
        unstable = _reachable(unstable, HIDDEN * float(np.abs(whole.B).max()), blur)
        unstable = transpose(_reachable(transpose(unstable), HIDDEN * float(np.abs(whole.C).max()), blur))
    smaller = replace(parts, unstable=unstable, polynomial=None).join(stable)
    proper = schur_system(model)
    return smaller if smaller.order < len(proper.A) else StateSpace(proper.A, proper.B, proper.C, proper.D, dt=model.dt)


def _reachable(system: StateSpace, floor: float, blur: float) -> StateSpace:
    """The reachable part, by the orthogonal staircase. Van Dooren, IEEE Trans. Automatic Control 26(1), 1981."""
    A = system.A - np.eye(system.order) * bool(system.dt)
    basis, block = np.zeros((system.order, 0)), system.B
    while basis.shape[1] < system.order and block.size:
        for _ in range(2):
            block = block - basis @ (basis.T @ block)
        U, values, _ = thin_svd(block)
        fresh = U[:, values > floor][:, : system.order - basis.shape[1]]
        basis, block, floor = np.hstack([basis, fresh]), A @ fresh, blur + HIDDEN * float(np.abs(A).max())
    return system if basis.shape[1] == system.order else project(system, basis, basis)
