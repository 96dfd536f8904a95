"""A dense primal-dual interior-point method, for programs with many small cones and few unknowns.

It solves min c'x subject to s = h + G x in K, and its dual, by Mehrotra's predictor and corrector on the
normal equations. Mehrotra, SIAM J. Optim. 2(4), 1992; Nesterov and Todd, SIAM J. Optim. 8(2), 1998.
It recognises no infeasible program: it fails on one.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy.linalg as la
from scipy.linalg.lapack import dpotrf, dpotrs

from loworder.arrays import Array
from loworder.linalg.svd import thin_svd
from loworder.optim.cones import Cone, Solution, failure
from loworder.optim.scalings import SecondOrder, Semidefinite

Stack = SecondOrder | Semidefinite

USABLE = 1e-4  # the largest residual or gap of an "inaccurate" solution


def solve_dense(cost: Array, cones: Sequence[Cone], tol: float, iterations: int, rtol: float = 0.0) -> Solution:
    """Minimise cost[0] + cost[1:] @ x."""
    stacks = {k: _stack(cone) for k, cone in enumerate(cones) if cone.kind != "zero" and cone.value.terms.size}
    equalities = [k for k, cone in enumerate(cones) if cone.kind == "zero"]
    if not stacks:
        return failure(cost, cones)
    data = _matrix([stack.pack(cones[k].value.terms) for k, stack in stacks.items()], len(cost))
    fixed = _matrix([cones[k].value.terms for k in equalities], len(cost))
    origin, free = _coordinates(data[:, 1:], fixed)
    c = cost[1:] @ free
    size = float(la.norm(c)) or 1.0
    path = _Path(list(stacks.values()), data[:, 1:] @ free, data[:, 0] + data[:, 1:] @ origin, c / size)
    x, z, distance, count = path.follow(tol, iterations, 1 / size, rtol)
    x, z = origin + free @ x, z * size
    unexplained = cost[1:] - z @ data[:, 1:]
    y = np.linalg.lstsq(fixed[:, 1:].T, unexplained)[0]
    unmet = la.norm(fixed[:, 0] + fixed[:, 1:] @ x) / (1 + la.norm(fixed[:, 0]))
    left = np.abs(unexplained - y @ fixed[:, 1:]) / (1 + np.abs(cost[1:]) + np.abs(z) @ np.abs(data[:, 1:]))
    if not max(distance, unmet, left.max(initial=0)) < USABLE:
        return failure(cost, cones)
    duals: list[Array] = [np.zeros(cone.value.shape) for cone in cones]
    for k, (stack, part) in zip(stacks, path.parts(z), strict=True):
        duals[k] = stack.unpack(part).reshape(duals[k].shape)
    for k in equalities:
        duals[k], y = y[: duals[k].size].reshape(duals[k].shape), y[duals[k].size :]
    status: Any = "solved" if distance <= tol else "inaccurate"
    return Solution(x, tuple(duals), float(cost[0] + cost[1:] @ x), status, count)


def _stack(cone: Cone) -> Stack:
    entries, size = cone.value.terms[0].size, 1 if cone.kind == "nonnegative" else cone.value.shape[-1]
    if cone.kind == "semidefinite":
        return Semidefinite(entries // size**2, size, np.iscomplexobj(cone.value.terms))
    return SecondOrder(entries // size, size)


def _matrix(parts: list[Array], columns: int) -> Array:
    """One row for each entry of the parts, and one column for each term."""
    matrix, top = np.zeros((sum(terms[0].size for terms in parts), columns)), 0
    for terms in parts:
        matrix[top : top + terms[0].size, : len(terms)] = terms.reshape(len(terms), terms[0].size).T
        top += terms[0].size
    return matrix


def _coordinates(G: Array, fixed: Array) -> tuple[Array, Array]:
    """The solutions origin + free @ x of the equalities, such that G @ free has orthonormal columns."""
    lengths = np.sqrt(np.einsum("ij,ij->j", G, G))
    free, origin = np.diag(1 / np.where(lengths > 0, lengths, 1)), np.zeros(G.shape[1])
    if len(fixed):
        origin = free @ np.linalg.lstsq(fixed[:, 1:] @ free, -fixed[:, 0])[0]
        free = free @ la.null_space(fixed[:, 1:] @ free)
    if not free.size:
        return origin, free
    scaled = G @ free
    factor, failed = dpotrf(scaled.T @ scaled)
    if not failed and la.lapack.dtrcon(factor)[0] > 1e-6:
        return origin, free @ la.lapack.dtrtri(factor)[0]
    _, values, directions = thin_svd(np.linalg.qr(scaled, mode="r"))
    keep = values > 1e-13 * values[0]
    return origin, free @ directions[keep].T / values[keep]


class _Path:
    """The iterates for a G with orthonormal columns and a c of length 1."""

    def __init__(self, stacks: list[Stack], G: Array, h: Array, c: Array) -> None:
        self.stacks, self.G, self.h, self.c = stacks, G, h, c
        ends = np.cumsum([0, *(stack.unit.size for stack in stacks)]).tolist()
        self.rows = [slice(*ends[k : k + 2]) for k in range(len(stacks))]
        self.degree = sum(stack.degree for stack in stacks)
        self.columns = np.column_stack([G, h])  # the last one holds the primal residual
        self.scaled = np.empty_like(self.columns)
        self.blocks = list(self.parts(self.columns, self.scaled))

    def parts(self, *arrays: Array) -> Iterator[Any]:
        """Each stack with its share of the arrays."""
        for stack, rows in zip(self.stacks, self.rows, strict=True):
            yield stack, *(array[rows].reshape(*stack.unit.shape, *array.shape[1:]) for array in arrays)

    def _inside(self, u: Array) -> Array:
        outside = max(-stack.least(part) for stack, part in self.parts(u))
        margin = max(1.5 * outside, 0) + (0.3 * la.norm(u) / np.sqrt(self.degree) or 1.0)
        return u + margin * np.concatenate([stack.unit.ravel() for stack in self.stacks])

    def follow(self, tol: float, iterations: int, unit: float, rtol: float) -> tuple[Array, Array, float, int]:
        """The best x and z, their largest relative residual or gap, and the number of steps."""
        G, h, c = self.G, self.h, self.c
        x = -h @ G
        s, z = self._inside(h + G @ x), self._inside(G @ c)
        best, size, count = (x, z, np.inf, 0), 1 + la.norm(h), 0
        for count in range(iterations):
            primal, dual, gap = h + G @ x - s, z @ G - c, s @ z
            residual = max(np.sqrt(primal @ primal) / size, np.sqrt(dual @ dual))
            if residual <= tol and gap <= rtol * abs(c @ x):
                return x, z, tol, count
            distance = max(residual, gap / max(unit, abs(c @ x)))
            if distance < best[2]:
                best = x, z, distance, count
            if not tol < distance < 1e30 or count > best[3] + (3 if best[2] < USABLE else 12):
                break
            try:
                dx, dz, step = self._direction(s, z, primal, dual, 1 if distance > 1e-3 else 2)
            except np.linalg.LinAlgError:
                break
            x, s, z = x + step * dx, s + step * (G @ dx + primal), z + step * dz
        return *best[:3], count

    def _direction(self, s: Array, z: Array, primal: Array, dual: Array, passes: int) -> tuple[Array, Array, float]:
        """dx, dz and the step along them. A second of the `passes` refines the solution of the normal equations."""
        self.columns[:, -1] = primal
        for (stack, own_s, own_z), (_, columns, scaled) in zip(self.parts(s, z), self.blocks, strict=True):
            stack.scale(own_s, own_z)
            stack.forward(columns, scaled)
        G, residual = self.scaled[:, :-1], self.scaled[:, -1]
        factor, failed = dpotrf((self.scaled.T @ self.scaled)[:-1, :-1])
        if failed:
            factor = np.linalg.qr(G, mode="r")
        point = np.concatenate([stack.point.ravel() for stack in self.stacks])

        def solve(target: Array, passes: int) -> tuple[Array, list[tuple[Stack, Array]], float]:
            """dx, each stack's scaled pair (ds, dz) with ds + dz = target, and the inverse of the longest step."""
            dx, ds = np.zeros(len(dual)), residual
            for _ in range(passes if len(dx) else 0):
                dx = dx + dpotrs(factor, (target - ds) @ G + dual)[0]
                ds = G @ dx + residual
            pairs = [(stack, np.array(pair)) for stack, *pair in self.parts(ds, target - ds)]
            return dx, pairs, max([stack.stride(pair) for stack, pair in pairs])

        _, pairs, stride = solve(-point, 1)
        level = (1 - 1 / max(stride, 1)) ** 3 * (point @ point) / self.degree
        target = np.concatenate([stack.correction(level, *pair).ravel() for stack, pair in pairs])
        dx, pairs, stride = solve(target - point, passes)
        return dx, np.concatenate([stack.back(pair[1]).ravel() for stack, pair in pairs]), 0.98 / max(stride, 0.98)
