"""The dominant part of a family. Sootla 2012, Algorithm 11, steps 1 and 2.

The pole pairs with the highest peaks at the central member are followed from member to member, and the coefficients
of their factors s^2 + a s + b are fitted by polynomials in the parameters.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from loworder.analysis.grids import on_axis
from loworder.arrays import Array
from loworder.errors import InputError
from loworder.linalg.chebyshev import vandermonde
from loworder.methods.parametric.poles import basis_poles, ranked_poles
from loworder.methods.parametric.training import Training
from loworder.systems.statespace import StateSpace

SPARE_STATES = 12  # a pair that is dominant at the centre may be weak elsewhere


@dataclass(frozen=True, eq=False)
class Dominant:
    """Gd = prod (s - fixed) / prod (s^2 + a s + b) in the working frame. Its zeros only keep it near 1."""

    terms: Array
    factors: Array  # (terms, pairs, 2): the coefficients of a and b
    fixed: Array
    rest: Array  # the central member's other poles

    @classmethod
    def of(cls, training: Training, pairs: int, terms: Array) -> "Dominant":
        centre = ranked_poles(training, training.members[0])
        chosen = np.flatnonzero(centre.imag > 0)[:pairs]
        if len(chosen) < pairs:
            raise InputError(
                f"dominant={pairs} needs {pairs} complex pole pairs, but at this order the member at "
                f"{training.family.box.label(training.thetas[0])} has {len(chosen)}. Ask for fewer."
            )
        factors = np.zeros((len(terms), 0, 2))
        if pairs:
            tracked = _tracked(training, centre[chosen])
            factors = np.tensordot(np.linalg.pinv(vandermonde(training.units, terms)), tracked, 1)
        return cls(terms, factors, basis_poles(training, centre[chosen], 2 * pairs), np.delete(centre, chosen))

    def at(self, unit: Array, omega: Array) -> Array:
        a, b = np.tensordot(vandermonde(unit[None], self.terms)[0], self.factors, 1).T
        s = on_axis(omega)[:, None]
        return ((s - self.fixed[::2]) * (s - self.fixed[1::2]) / (s * (s + a) + b)).prod(axis=1)

    def poles(self, unit: Array) -> Array:
        return _roots(np.tensordot(vandermonde(unit[None], self.terms)[0], self.factors, 1)).ravel()


def _tracked(training: Training, start: Array) -> Array:
    """(a, b) of each pair at each member. A pair may turn into two real poles on the way."""
    tracked = np.zeros((len(training.members), len(start), 2))
    tracked[0] = _factors(start)
    for k, near in training.walk():
        member, near = training.members[k], near[: 2 * training.units.shape[1]]
        order = training.problem.order + SPARE_STATES * isinstance(member.model, StateSpace)
        offered = _factors(ranked_poles(training, member, order))
        steps = training.units[near] - training.units[near[0]]  # extrapolation tells crossing pairs apart
        slope = (member.unit - training.units[near[0]]) @ np.linalg.pinv(steps, 1e-6)
        expected = tracked[near[0]] + np.tensordot(slope, tracked[near] - tracked[near[0]], 1)
        tracked[k] = expected  # stands where the member has lost a pair
        rows, columns = linear_sum_assignment(np.abs(_roots(expected)[:, None] - _roots(offered)).sum(axis=2))
        tracked[k, rows] = offered[columns]
    return tracked


def _factors(poles: Array) -> Array:
    """(a, b) for each upper pole, and for each two real ones."""
    upper, real = poles[poles.imag > 0], poles[poles.imag == 0].real
    i, j = np.triu_indices(len(real), 1)
    return np.column_stack(
        [np.append(-2 * upper.real, -real[i] - real[j]), np.append(abs(upper) ** 2, real[i] * real[j])]
    )


def _roots(factors: Array) -> Array:
    a, b = factors.T
    return -a[:, None] / 2 + np.sqrt(a**2 / 4 - b + 0j)[:, None] * np.array([1, -1])
