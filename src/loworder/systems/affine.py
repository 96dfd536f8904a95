"""A state-space model whose matrices are sums of fixed matrices with coefficients that follow the parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from loworder.arrays import Array, Matrix
from loworder.errors import InputError
from loworder.systems.checks import numeric, square_matrix
from loworder.systems.statespace import StateSpace


@dataclass(frozen=True, eq=False)
class Monomials:
    """Coefficients that are products of powers of the parameters, one for each row of `powers`."""

    powers: Array

    def __call__(self, theta: Array) -> Array:
        with np.errstate(all="ignore"):  # a value that is not finite is reported with its parameters
            return np.prod(theta**self.powers, axis=1)


@dataclass(frozen=True, eq=False)
class AffineFamily:
    """M(theta) = M[0] + c_1(theta) M[1] + ... + c_k(theta) M[k] for each matrix M; a term may be None."""

    matrices: Mapping[str, tuple[Matrix | None, ...]]
    coefficients: Callable[[Array], Any] | None
    dt: float | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any], coefficients: Callable[[Array], Any] | None) -> "AffineFamily":
        """From a caller's matrices, each alone or as a list of terms. They are checked and copied."""
        if coefficients is not None and not callable(coefficients):
            raise InputError("coefficients must be a function of theta that returns one number for each varying term.")
        matrices = {name: _terms(name, value) for name, value in given.items() if value is not None}
        return cls(matrices, coefficients)

    def projected(self, V: Array, W: Array) -> "AffineFamily":
        """The family (W'AV, W'B, CV, D, W'EV)."""

        def project(name: str, M: Matrix) -> Array:
            M = M.reshape(-1, len(V)) @ V if name in "ACE" else M
            return W.T @ M.reshape(len(W), -1) if name in "ABE" else M

        matrices = {"E": (sp.eye_array(len(V)),), **self.matrices}
        small = {name: tuple(M if M is None else project(name, M) for M in terms) for name, terms in matrices.items()}
        return replace(self, matrices=small)

    def __call__(self, theta: Array) -> StateSpace:
        values = theta if self.coefficients is None else self.coefficients(theta)
        weights = [1.0, *numeric("The list of coefficients", values).ravel().tolist()]
        sums: dict[str, Any] = {}
        for name, terms in self.matrices.items():
            if len(terms) not in (1, len(weights)):
                raise InputError(
                    f"{name} has {len(terms)} terms, but there are {len(weights) - 1} coefficients. Give the constant "
                    "term and then one for each coefficient, with None where there is none."
                )
            parts = [weight * term for weight, term in zip(weights, terms, strict=False) if term is not None]
            sums[name] = sum(parts[1:], parts[0])
        return StateSpace(**sums, dt=self.dt)


def _terms(name: str, value: Any) -> tuple[Matrix | None, ...]:
    def is_term(entry: Any) -> bool:
        return entry is None or sp.issparse(entry) or numeric(name, entry).ndim == 2

    stacked = isinstance(value, np.ndarray) and value.ndim == 3
    listed = stacked or (isinstance(value, list | tuple) and any(map(is_term, value)))
    convert = square_matrix if name in "AE" else numeric
    terms = [None if entry is None else convert(name, entry) for entry in (value if listed else [value])]
    shapes = {term.shape for term in terms if term is not None}
    if len(shapes) != 1:
        found = " and ".join(map(str, sorted(shapes))) or "none"
        raise InputError(f"The terms of {name} must be matrices of one shape, but their shapes are {found}.")
    if any(sp.issparse(term) for term in terms):  # a sum with a dense term would be dense
        terms = [None if term is None else sp.csc_array(term) for term in terms]
    return tuple(terms)
