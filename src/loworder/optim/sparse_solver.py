"""Cone programs by Clarabel. Goulart and Chen, arXiv:2405.12762, 2024."""

from collections.abc import Sequence
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp

from loworder.arrays import Array
from loworder.optim.cones import Cone, Solution, failure

STATUS: dict[str, Any] = {
    "Solved": "solved",
    "AlmostSolved": "inaccurate",
    "MaxIterations": "inaccurate",
    "InsufficientProgress": "inaccurate",
    "NumericalError": "inaccurate",
    "PrimalInfeasible": "infeasible",
    "AlmostPrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
    "AlmostDualInfeasible": "unbounded",
}


def solve_sparse(cost: Array, cones: Sequence[Cone], tol: float, iterations: int) -> Solution:
    """Minimise cost[0] + cost[1:] @ x."""
    rows, kinds = zip(*(_rows(cone) for cone in cones), strict=True)
    n = len(cost) - 1
    blocks = [sp.csr_array(-terms[1:].T) for terms in rows]
    for part in blocks:
        part.resize(part.shape[0], n)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter, settings.max_threads = False, iterations, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tol
    settings.chordal_decomposition_enable = False
    A, b = sp.csc_matrix(sp.vstack(blocks)), np.concatenate([terms[0] for terms in rows])
    try:
        flat = [kind for some in kinds for kind in some]
        found = clarabel.DefaultSolver(sp.csc_matrix((n, n)), cost[1:], A, b, flat, settings).solve()
    except BaseException as cause:  # a failed eigenvalue computation inside Clarabel arrives as a Rust panic
        if type(cause).__name__ != "PanicException":
            raise
        return failure(cost, cones)
    x, z = np.array(found.x), np.array(found.z)
    if not (np.isfinite(x).all() and np.isfinite(z).all()):
        return failure(cost, cones)
    parts = np.split(z, np.cumsum([terms.shape[1] for terms in rows])[:-1])
    duals = tuple(_dual(cone, part) for cone, part in zip(cones, parts, strict=True))
    return Solution(x, duals, float(cost[0] + cost[1:] @ x), STATUS.get(str(found.status), "failed"), found.iterations)


def _triangle(size: int) -> tuple[Array, Array, Array]:
    """Clarabel's order of a symmetric matrix's entries, and the factors that keep the inner product."""
    i, j = np.tril_indices(size)
    return i, j, np.where(i == j, 1, np.sqrt(2))


def _rows(cone: Cone) -> tuple[Array, list[Any]]:
    """The terms with one column for each of Clarabel's rows, and its cones."""
    terms, count = cone.value.terms, cone.value.terms[0].size
    if not count:
        return np.zeros((1, 0)), []
    if cone.kind == "semidefinite":
        count //= terms.shape[-1] ** 2
        if np.iscomplexobj(terms):
            terms = np.block([[terms.real, -terms.imag], [terms.imag, terms.real]])
        i, j, factor = _triangle(size := terms.shape[-1])
        return (terms[..., i, j] * factor).reshape(len(terms), -1), [clarabel.PSDTriangleConeT(size)] * count
    if cone.kind == "second-order":
        kinds = [clarabel.SecondOrderConeT(terms.shape[-1])] * (count // terms.shape[-1])
    else:
        kinds = [(clarabel.ZeroConeT if cone.kind == "zero" else clarabel.NonnegativeConeT)(count)]
    return terms.reshape(len(terms), -1), kinds


def _dual(cone: Cone, z: Array) -> Array:
    shape = cone.value.shape
    if cone.kind != "semidefinite" or not z.size:
        return z.reshape(shape)
    d = shape[-1]
    size = 2 * d if np.iscomplexobj(cone.value.terms) else d
    i, j, factor = _triangle(size)
    Z = np.zeros((*shape[:-2], size, size))
    Z[..., i, j] = Z[..., j, i] = z.reshape(*shape[:-2], -1) / factor
    return Z if size == d else Z[..., :d, :d] + Z[..., d:, d:] + 1j * (Z[..., d:, :d] - Z[..., :d, d:])
