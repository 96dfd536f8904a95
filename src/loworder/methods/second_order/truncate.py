"""Second-order balanced truncation."""

import numpy as np

from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.linalg.svd import thin_svd
from loworder.methods.second_order.structure import Structure
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run


def truncate_structure(problem: Problem, run: Run) -> Candidate:
    """Free-velocity balancing: with the position rows Rp and Lp of the Gramian factors and Lp' Rp = U S Z',

        (Mr, Dr, Kr) = V' (M, D, K) V,    V = the first r columns of Rp Z.

    Meyer and Srinivasan, IEEE Trans. Automatic Control 41(11), 1996, in the one-sided form, which keeps
    symmetric definite matrices so. It has no error bound.
    """
    run.report("Balancing the positions")
    structure = Structure.of(problem)
    factors = structure.factors
    model, V = structure.projected(dominant(factors.Rp, factors.Lp.T @ factors.Rp))
    if structure.error(model) == np.inf:
        raise SolverError("The truncated structure is not stable. Try another order, or the method 'auto'.")
    return structure.answer(Candidate(model, basis=(V, V)))


def dominant(factor: Array, product: Array) -> Array:
    """The factor times the right singular vectors of the product, the strongest first."""
    return factor @ thin_svd(product)[2].T
