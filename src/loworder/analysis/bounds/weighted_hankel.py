"""The Hankel bound under rational weights. Latham and Anderson, Systems & Control Letters 5(4), 1985.

An all-pass factor changes no gain, so each weight may be replaced by one of the same gain with antistable poles.
Then Wo Gr Wi has at most r stable poles, and the error is at least sigma_{r+1} of the stable part of Wo G Wi.
The bound is tightest when the zeros of the weights are antistable too.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import scipy.linalg as la

from loworder.analysis.bounds.hankel import hankel_bound
from loworder.analysis.grids import pole_grid
from loworder.analysis.response import response
from loworder.linalg.stacks import adjoint, gains
from loworder.systems.algebra import inverse, static, transpose
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, minimal_stable
from loworder.transforms.frame import to_continuous
from loworder.transforms.schur_form import schur_system


def weighted_hankel_bound(stable: StateSpace, left: Any, right: Any, order: int) -> float:
    """A floor under |left (G - Gr) right| on the whole axis. A weight is a StateSpace or None."""
    found = _stable_product(stable, left, right)
    return 0.0 if found is None else (1 - 1e-6) * hankel_bound(found, order)


@memoised
def _stable_product(stable: StateSpace, left: StateSpace | None, right: StateSpace | None) -> StateSpace | None:
    stable = minimal_stable(balance(stable).system)  # the Sylvester equations need well-scaled states
    if not stable.order:
        return None
    product = to_continuous(stable) if stable.dt else stable
    for weight in (left, right and transpose(right)):  # each turn takes one side, and transposes
        if weight is not None:
            W = _antistable(to_continuous(weight) if stable.dt else weight)
            if W is None:
                return None
            X = la.solve_sylvester(-W.A, product.A, W.B @ product.C) if W.order else np.zeros((0, product.order))
            product = StateSpace(product.A, product.B, W.C @ X + W.D @ product.C)
        product = transpose(product)
    return product


def _antistable(weight: StateSpace) -> StateSpace | None:
    """An antistable V with V* V = W* W on the axis; None if rounding has spoilt that."""
    if not weight.order:
        return static(weight.D)
    omega = pole_grid((system := schur_system(weight)).poles, 6)
    wanted = adjoint(values := response(weight, omega)) @ values
    weight = StateSpace(system.A, system.B, system.C, system.D)  # with equilibrated states
    for route in (_poles_and_zeros_reflected, _by_mirroring, _poles_reflected):
        with suppress(np.linalg.LinAlgError, ValueError):
            found = route(weight)
            change = adjoint(values := response(found, omega)) @ values - wanted
            if (schur_system(found).poles.real > 0).all() and (gains(change) <= 1e-7 * gains(wanted)).all():
                return found
    return None


def _by_mirroring(weight: StateSpace) -> StateSpace:
    """W(-s), which serves for a stable diagonal weight."""
    return StateSpace(-weight.A, -weight.B, weight.C, weight.D)


def _poles_and_zeros_reflected(weight: StateSpace) -> StateSpace:
    """The zeros are the poles of the inverse, which takes its all-pass on the right."""
    return _poles_reflected(inverse(transpose(_poles_reflected(transpose(inverse(weight))))))


def _poles_reflected(weight: StateSpace) -> StateSpace:
    """The weight after an all-pass on the left, by the output injection that mirrors its stable poles."""
    T, Z, count = la.schur(weight.A, sort="lhp")
    if not count:
        return weight
    C = weight.C @ Z[:, :count]
    L = Z[:, :count] @ np.linalg.solve(la.solve_continuous_lyapunov(T[:count, :count].T, -C.T @ C), C.T)
    return StateSpace(weight.A + L @ weight.C, weight.B + L @ weight.D, weight.C, weight.D)
