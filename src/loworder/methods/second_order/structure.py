"""What the structure-preserving methods share: the Gramian factors of a structure, and Galerkin projection."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array, Matrix
from loworder.errors import InputError
from loworder.linalg.modes import annulled, congruent
from loworder.linalg.pencil import Factor, Pencil, Refined, Singular
from loworder.linalg.sparse_unstable import SCATTER
from loworder.problem.objective import Objective
from loworder.problem.objectives.large import LargeError
from loworder.problem.objectives.structured import StructuredError
from loworder.problem.problem import Candidate, Problem
from loworder.problem.surrogate.select import Surrogate
from loworder.systems.second_order import SecondOrder
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import gramian_factors
from loworder.transforms.schur_form import pole_sides, schur_system
from loworder.transforms.split import split


class Factors(NamedTuple):
    """The position and velocity rows of the factors of the controllability (R) and observability (L) Gramians."""

    Rp: Array
    Rv: Array
    Lp: Array
    Lv: Array
    kept: Array  # the shapes of the modes that are not stable


@dataclass(frozen=True, eq=False)
class Structure:
    """A second-order problem, with its first-order form (for a large one, a surrogate) and its dense objective."""

    problem: Problem
    system: StateSpace
    objective: Objective
    surrogate: Surrogate | None = None
    lower_bound: float = 0.0

    @classmethod
    def of(cls, problem: Problem) -> "Structure":
        assert isinstance(problem.objective, StructuredError)
        system, objective, states = problem.original.first_order(), problem.objective.inner, 2 * problem.order
        if not isinstance(objective, LargeError):
            return cls(problem, system, objective)
        if (found := objective.for_order(system, states)) is None:
            return cls(problem, system, objective.inner)
        system = found.with_static_gain if problem.constraints.keep_dc else found.system
        return cls(problem, system, objective.inner, found, objective.best_floor(found, states))

    @property
    def model(self) -> SecondOrder:
        model: SecondOrder = self.problem.original
        return model

    def answer(self, candidate: Candidate) -> Candidate:
        """With the bound and the note that come from the surrogate."""
        return replace(candidate, lower_bound=self.lower_bound, notes=(self.surrogate.note,) if self.surrogate else ())

    def error(self, reduced: SecondOrder) -> float:
        try:
            model = reduced.first_order()
            return self.objective.measure(self.surrogate.facing(model) if self.surrogate else self.system, model).error
        except InputError:  # a singular pencil
            return np.inf

    @cached_property
    def factors(self) -> Factors:
        if self.surrogate is not None:
            adi, kept = self.surrogate.round.adi, self.surrogate.round.kept.V
            R, L = np.vstack(adi.right).T, np.vstack(adi.left).T
        else:
            parts = split(self.system)
            R, L = gramian_factors(parts.stable)
            kept = parts.lift(R[:, :0], L[:, :0])[0]
            R, L = (lifted[:, : factor.shape[1]] for lifted, factor in zip(parts.lift(R, L), (R, L), strict=True))
        n = self.model.order
        kept = kept / la.norm(kept, axis=0)
        return Factors(
            R[:n], R[n:], L[:n], L[n:], la.orth(np.hstack([kept[:n], kept[n:]]), 1e-7) if kept.size else kept[:n]
        )

    @cached_property
    def required(self) -> Array:
        """Shapes that every basis must hold: the modes that are kept, and for `keep_dc` the static deflections."""
        shapes = [self.factors.kept]
        if self.problem.constraints.keep_dc:
            shapes.append(self._deflections())
        basis = _independent(np.hstack(shapes), 1e-6, self.model.order)
        if (count := basis.shape[1]) > self.problem.order:
            raise InputError(
                f"Order {self.problem.order} is too low: the rigid, undamped and unstable modes and the static "
                f"deflections that must be kept take {count} degrees of freedom. Ask for order {count} or more."
            )
        return basis

    def _deflections(self) -> Array:
        """K^-1 B, or K^-T C' if that has fewer columns."""
        B, C, pencil = self.model.B, self.model.C, Pencil.of(-self.model.K)
        with suppress(Singular):
            if not self._rigid:
                stiffness = Refined(pencil, Factor(-pencil.A), 0)
                shapes = stiffness.solve(B) if B.shape[1] <= len(C) else stiffness.solve(C.T, transposed=True)
                if stiffness.noise < 1e-6:
                    return shapes
        raise InputError("K is singular, so there is no static gain to keep. Leave out keep_dc.")

    @cached_property
    def _rigid(self) -> bool:
        """Whether some pole counts as lying at the origin."""
        poles, sides = np.abs(schur_system(self.system).poles), pole_sides(self.system)
        blur = self.surrogate.round.kept.blur if self.surrogate else 0.0
        return bool(blur or ((sides == 0) & (poles <= SCATTER * poles.max(initial=0))).any())

    def projected(self, shapes: Array) -> tuple[SecondOrder, Array]:
        """The Galerkin projection on the required shapes and the first of these, and its basis.

        A congruence keeps each matrix symmetric and definite. Where it can, it makes M = I and K diagonal.
        """
        model = self.model
        order = self.problem.order
        V = (
            _independent(np.hstack([self.required, shapes]), 1e-10, order)
            if order < model.order
            else np.eye(model.order)
        )
        M, K = (congruent(matrix, V) for matrix in (model.M, model.K))
        modal = bool(V.size) and is_definite(M) and np.array_equal(K, K.T)
        if modal:
            V = V @ la.eigh(K, M)[1]
        M, D, K = (congruent(matrix, V) for matrix in (model.M, model.D, model.K))
        if self._rigid:
            D, K = _without_rounding(model.D, V, D), _without_rounding(model.K, V, K)
        if modal:
            M, K = np.eye(len(M)), np.diag(K.diagonal())
        return SecondOrder(M, D, K, V.T @ model.B, model.C @ V, Cv=None if model.Cv is None else model.Cv @ V), V


def is_definite(matrix: Array) -> bool:
    """Whether a dense matrix is symmetric and positive definite."""
    return bool(np.array_equal(matrix, matrix.T) and not la.lapack.dpotrf(matrix)[1])


def _without_rounding(matrix: Matrix, V: Array, product: Array) -> Array:
    """V' matrix V with zeros along the rigid modes."""
    alive = ~annulled(matrix, V, product)
    return product * np.outer(alive, alive)


def _independent(shapes: Array, rtol: float, most: int) -> Array:
    """An orthonormal basis that takes the columns in their order, and skips those that add nothing."""
    basis = shapes[:, :0]
    for column in shapes.T:
        if basis.shape[1] == most:
            break
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)
        if la.norm(rest) > rtol * la.norm(column):
            basis = np.column_stack([basis, rest / la.norm(rest)])
    return basis
