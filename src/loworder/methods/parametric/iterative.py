"""The iterative method for an explicit model. Sootla 2012, Algorithm 12, and Algorithm 11 with a dominant part Gd.

With phi the last denominator, minimise g subject to |G q - Gd p| |phi| <= g Re(q phi~), with Re(q phi~) a sum of
squares; q is then stable wherever phi is. The model is Gd p / q. Only the poles of Gd are interpolated: its zeros and
its gain are left to p, whose degrees are raised to hold them.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from loworder.analysis.family_stability import prove_stable
from loworder.analysis.grids import WHOLE_AXIS, pole_grid, within
from loworder.arrays import Array
from loworder.errors import InputError, SolverError
from loworder.linalg.chebyshev import exponents, lobatto, tensor_grid, vandermonde
from loworder.linalg.stacks import real_rows
from loworder.methods.frequency.basis import Basis
from loworder.methods.parametric.dominant import Dominant
from loworder.methods.parametric.explore import explored
from loworder.methods.parametric.fit import FamilyFit
from loworder.methods.parametric.level import EXACT, Iterate, MemberExchange, check_size
from loworder.methods.parametric.poles import basis_poles, denominator_degree
from loworder.methods.parametric.squares import Squares
from loworder.methods.parametric.training import Training
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.explicit import Explicit

MARGIN = 1e-2  # the least Re(q / phi): one step cannot take a pole all the way to the axis


def iterate(problem: Problem, run: Run) -> Candidate:
    """The best iterate that is proved stable; `history` holds the level of each step."""
    training = Training.of(problem, run)
    ansatz, gain, steps = _first_ansatz(training), training.frame.gain, run.pick(3, 10, 30)
    exchange = MemberExchange.of(training, sum(rows.shape[1] for rows in ansatz.rows(training.units[0], np.ones(1))))
    levels, proved, status = list[float](), list[FamilyFit](), "stopped"
    for step in range(steps):
        run.report(f"Step {step + 1} of at most {steps}", step / steps)
        trial, rounds = (0.95 * levels[-1] / gain, run.pick(3, 4, 10)) if levels else (0.0, run.pick(6, 10, 20))
        *_, found = None, *exchange.falling(ansatz, trial, ansatz.phi.ravel(), rounds, run.pick(0.03, 0.005, 0.001))
        if found is None or not prove_stable(model := _explicit(training, ansatz, found), 500).proved:
            break  # an unstable phi would spoil all later steps
        levels.append(found.level * gain)
        fit, count = FamilyFit(model, "").checked(training), len(training.members)
        training = training if found.level <= EXACT else explored(training, fit, 0)
        exchange.extend(training)
        proved = sorted((one.checked(training) for one in (*proved[:2], fit)), key=lambda one: one.error)
        run.best_error = np.inf  # earlier errors were taken on fewer members
        run.offer(training.as_family(proved[0].model), proved[0].error)
        stalled = step > 1 and min(levels[-2:]) > run.pick(0.99, 0.995, 0.9998) * min(levels[:-2])
        if found.level <= EXACT or (
            stalled and (len(training.members) == count or proved[0].error < 1.02 * levels[-1])
        ):
            status = "converged"
            break
        ansatz = replace(ansatz, phi=found.x.reshape(ansatz.phi.shape))
    if not proved:
        remedy = "Raise the degree, to follow the dominant poles better" if len(ansatz.Gd.fixed) else "Lower the order"
        raise SolverError(f"No iterate was proved stable on the whole box. {remedy}, or use the method 'auto'.")
    note = f"The least level was {min(levels):.4g}, with a denominator of degree {ansatz.terms.max()}."
    return Candidate(training.as_family(proved[0].model), status, tuple(levels), notes=(note,))


@dataclass(frozen=True, eq=False)
class _OneSided:
    """An `Ansatz`: a = q and b = Gd p, both turned by the phase of phi. `wide` and `wide_terms` are those of p."""

    basis: Basis
    terms: Array
    wide: Basis
    wide_terms: Array
    Gd: Dominant
    phi: Array  # (terms, 1 + order of the basis)

    @cached_property
    def squares(self) -> Squares:
        degree = self.terms.max() + self.terms[self.phi.any(axis=1)].max()
        return Squares.of(self.basis, int(degree), self.terms.shape[1])

    def _q(self, unit: Array, omega: Array) -> tuple[Array, Array]:
        rows = np.kron(vandermonde(unit[None], self.terms), self.basis.rows(omega))
        return rows, (rows @ self.phi.ravel())[:, None]

    def rows(self, unit: Array, omega: Array) -> tuple[Array, Array]:
        q, phi = self._q(unit, omega)
        turn, p = phi.conj() / np.abs(phi), q
        if len(self.Gd.fixed):
            p = np.kron(
                vandermonde(unit[None], self.wide_terms), self.wide.rows(omega) * self.Gd.at(unit, omega)[:, None]
            )
        return q * turn, p * turn

    def positive(self, unit: Array, omega: Array) -> Array:
        q, phi = self._q(unit, omega)
        return (q * phi.conj()).real

    def margin(self, nodes: Array) -> Array:
        return MARGIN * nodes @ self.phi.ravel()

    def mended(self, found: Iterate) -> Iterate:
        return found  # the model itself is proved stable, or dropped

    def poles(self, x: Array, unit: Array) -> Array:
        q = vandermonde(unit[None], self.terms)[0] @ x.reshape(self.phi.shape)
        return np.append(np.linalg.eigvals(self.basis.A - self.basis.B * q[1:] / q[0]), self.Gd.poles(unit))


def _first_ansatz(training: Training) -> _OneSided:
    """phi starts as the denominator of the basis, the same at all parameter values."""
    family, total, pairs = training.family, denominator_degree(training), training.problem.options["dominant"] or 0
    if isinstance(pairs, bool) or not 0 <= 2 * pairs <= total:
        raise InputError(
            f"dominant is a number of pole pairs, and order {training.problem.order} has room for 0 to {total // 2}, "
            f"not {pairs!r}. Raise the order, or ask for fewer."
        )
    k, count = total - 2 * pairs, len(family.box)
    degree = training.degree(2 if count == 1 else 1)
    terms = training.terms(degree)
    assert terms is not None
    wider = (training.terms(more) for more in range((pairs + 1) * degree, degree, -1))
    wide_terms = next(
        (t for t in wider if t is not None and len(terms) <= len(t) <= 0.6 * len(training.members)), terms
    )
    numerator = len(wide_terms) * (total + 1) * family.inputs * family.outputs
    check_size(len(terms) * (k + 1) + numerator + Squares.unknowns(k, 2 * degree, count))
    Gd = Dominant.of(training, pairs, terms)
    poles, phi = basis_poles(training, Gd.rest, k), np.zeros((len(terms), k + 1))
    phi[0, 0] = 1
    return _OneSided(Basis.of_poles(poles), terms, Basis.of_poles(np.append(poles, Gd.fixed)), wide_terms, Gd, phi)


def _explicit(training: Training, ansatz: _OneSided, found: Iterate) -> Explicit:
    """The states xi of the basis, driven by w with u = q(xi, w) and y = p(xi, w). Each matrix is a polynomial, since
    the coefficient q0 of w stays on the left, as E and as the divisor; so interpolation finds it exactly."""
    frame, wide, count = training.frame, ansatz.wide, ansatz.terms.shape[1]
    degree = int(ansatz.terms.max()) * (1 + len(ansatz.Gd.fixed) // 2)
    terms = exponents(degree + int(ansatz.wide_terms.max()), count)
    units = tensor_grid(lobatto(int(terms.max()) + 1), count)
    flip = found.y.shape[2] > found.y.shape[1]
    y, root = found.y.swapaxes(1, 2) if flip else found.y, np.sqrt(frame.gain)
    states, ports = replace(frame, gain=1.0).back(wide.model(np.eye(wide.order + 1))), np.eye(y.shape[2])
    systems, leading = [], []
    for unit in units:
        q = _denominator(ansatz, found.x, unit)
        p = np.tensordot(vandermonde(unit[None], ansatz.wide_terms)[0], y.reshape(-1, len(q), *y.shape[1:]), 1)
        q0, q1 = (q @ states.D)[0], q @ states.C
        p0, p1 = np.tensordot(states.D[:, 0], p, 1), np.tensordot(states.C.T, p, 1)
        C = (q0 * p1 - q1[:, None, None] * p0).swapaxes(0, 1).reshape(len(p0), -1)
        A, B = np.kron(q0 * states.A - states.B * q1, ports), np.kron(states.B, ports)
        systems.append(np.block([[A, root * B], [root * C, frame.gain * p0]]))
        leading.append(q0)
    inverse, r = np.linalg.inv(vandermonde(units, terms)), wide.order * len(ports)
    system, divisor, beyond = np.tensordot(inverse, systems, 1), inverse @ leading, terms.max(axis=1) > degree
    system[beyond, :r], divisor[beyond] = 0, 0
    system = system.swapaxes(1, 2) if flip else system
    return Explicit(training.family.box, terms, system, divisor[:, None, None] * np.eye(r), divisor, frame.dt)


def _denominator(ansatz: _OneSided, x: Array, unit: Array) -> Array:
    """The coefficients of q / Gd in the basis of p."""
    q = vandermonde(unit[None], ansatz.terms)[0] @ x.reshape(ansatz.phi.shape)
    if not len(ansatz.Gd.fixed):
        return q
    omega = within(pole_grid(ansatz.wide.poles, 4), WHOLE_AXIS)
    rows, values = ansatz.wide.rows(omega), ansatz.basis.rows(omega) @ q / ansatz.Gd.at(unit, omega)
    return np.linalg.lstsq(real_rows(rows), real_rows(values))[0]
