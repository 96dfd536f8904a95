"""Parametric SHMR and QCO. Sootla 2012, Algorithm 10.

Minimise g subject to |G a - b| <= g Re a, with Re a a sum of squares, for two-sided a and b of degree k in the
frequency that are polynomials in the parameters; QCO takes a real. At each parameter value, q holds the k stable zeros
of a, and p minimises max |b / a - p / q|. So the model is a procedure, and not a formula.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loworder.analysis.grids import pole_grid, within
from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.linalg.chebyshev import vandermonde
from loworder.linalg.stacks import real_rows
from loworder.methods.frequency.basis import Basis
from loworder.methods.frequency.positivity import TwoSided, two_sided_rows
from loworder.methods.parametric.level import Iterate, MemberExchange, at_most, check_size, node_rows
from loworder.methods.parametric.poles import basis_poles, denominator_degree, ranked_poles
from loworder.methods.parametric.squares import Squares
from loworder.methods.parametric.training import Training
from loworder.optim.conic import Unknowns, minimise
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.algebra import transpose
from loworder.systems.box import Box
from loworder.systems.statespace import StateSpace
from loworder.transforms.frame import Frame

MARGIN = 1e-5  # of the mean of Re a


def shmr(problem: Problem, run: Run) -> Candidate:
    return _relax(problem, run, real=False)


def qco(problem: Problem, run: Run) -> Candidate:
    return _relax(problem, run, real=True)


def _relax(problem: Problem, run: Run, real: bool) -> Candidate:
    training = Training.of(problem, run)
    family, k, count = training.family, denominator_degree(training), len(training.family.box)
    degree = training.degree(2 if count == 1 else 1)
    terms = training.terms(degree)
    assert terms is not None
    each = len(terms) * (2 * k + 1)
    check_size(each * (1 + family.inputs * family.outputs) + Squares.unknowns(k, degree, count))
    basis = Basis.of_poles(basis_poles(training, ranked_poles(training, training.members[0]), k))
    ansatz = _TwoSided(basis, terms, real)
    run.report("Solving the relaxation")
    sampler, exchange = training.sampler(training.members[0]), MemberExchange.of(training, 2 * each)
    low, high = training.frame.frequencies(sampler.grid.omega[[0, -1]] if sampler.fixed else sampler.band)
    levels, model = list[float](), None
    for found in exchange.falling(ansatz, 0.0, None, run.pick(8, 25, 60), run.pick(0.05, 0.01, 0.002)):
        if (function := Procedure(family.box, training.frame, (low, high), ansatz, found)).is_proved_stable():
            levels.append(found.level * training.frame.gain)
            run.offer(model := training.as_family(function), levels[-1])
    if model is None:
        raise SolverError("The cone program broke down. Lower the order or the degree, or use the method 'auto'.")
    note = f"The relaxation has level {levels[-1]:.4g} at degree {degree}. The model is factorised anew at each value."
    return Candidate(model, "converged" if exchange.settled else "stopped", tuple(levels), notes=(note,))


@dataclass(frozen=True, eq=False)
class _TwoSided:
    """An `Ansatz`: a and b are combinations of 1, Re phi and j Im phi, the last left out of a `real` a."""

    basis: Basis
    terms: Array
    real: bool

    @cached_property
    def squares(self) -> Squares:
        return Squares.of(self.basis, int(self.terms.max()), self.terms.shape[1])

    def rows(self, unit: Array, omega: Array) -> tuple[Array, Array]:
        weights, rows = vandermonde(unit[None], self.terms), two_sided_rows(self.basis, omega)
        return np.kron(weights, rows[:, : self.basis.order + 1] if self.real else rows), np.kron(weights, rows)

    def positive(self, unit: Array, omega: Array) -> Array:
        return self.rows(unit, omega)[0].real

    def margin(self, nodes: Array) -> Array:
        return np.full(len(nodes), MARGIN)

    def mended(self, found: Iterate) -> Iterate:
        lack = max(MARGIN / 2 - self.squares.least(node_rows(self) @ found.x, found.grams), 0)
        return found._replace(x=found.x + lack * np.eye(len(found.x))[0])

    def poles(self, x: Array, unit: Array) -> Array:
        a = vandermonde(unit[None], self.terms)[0] @ x.reshape(len(self.terms), -1)
        zeros = TwoSided(self.basis, np.pad(a, (0, 2 * self.basis.order + 1 - len(a)))[None, None]).zeros()
        return zeros[zeros.real < 0]


@dataclass(frozen=True, eq=False)
class Procedure:
    """The function of the reduced family: steps 3 and 4 of the algorithm, from a and b alone."""

    box: Box
    frame: Frame
    band: tuple[float, float]
    ansatz: _TwoSided
    found: Iterate

    def is_proved_stable(self) -> bool:
        """Where Re a > 0 on the axis, a has as many stable zeros as its degree, and none on the axis."""
        return self.ansatz.squares.least(node_rows(self.ansatz) @ self.found.x, self.found.grams) > 0

    def __call__(self, theta: Array) -> StateSpace:
        unit, (x, y, *_) = self.box.unit(theta), self.found
        poles = self.ansatz.poles(x, unit)
        if len(poles) != self.ansatz.basis.order:
            raise SolverError(f"Rounding has spoilt the denominator at {self.box.label(theta)}. Lower the order.")
        basis, omega = Basis.of_poles(poles), within(pole_grid(poles, 10, (0.3, 0.6, 1, 1.6, 2.5, 4)), self.band)
        a_rows, b_rows = self.ansatz.rows(unit, omega)
        target = b_rows @ y.reshape(len(y), -1) / (a_rows @ x)[:, None]
        rows = basis.rows(omega)
        p = np.linalg.lstsq(real_rows(rows), real_rows(target))[0]
        if size := np.abs(rest := target - rows @ p).max():
            unknowns = Unknowns()
            t, change = unknowns.new(), unknowns.new(*p.shape)
            found = minimise(t, [at_most(rest / size - rows @ change, t)], tol=1e-5)
            p = p + size * found[change] * found.usable
        return self.frame.back(_realised(basis, p.reshape(-1, *y.shape[1:])))


def _realised(basis: Basis, p: Array) -> StateSpace:
    if p.shape[2] > p.shape[1]:
        return transpose(_realised(basis, p.swapaxes(1, 2)))
    return basis.repeated(p.shape[2]).model(np.hstack(list(p)))
