"""The one Schur decomposition that all dense work on a model shares."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import ztrcon

from loworder.arrays import EPS, Array
from loworder.errors import InputError
from loworder.linalg.equilibrate import equilibrate
from loworder.linalg.realisation import SchurSystem
from loworder.linalg.reciprocal import for_slow_poles
from loworder.linalg.schur import real_schur
from loworder.systems.algebra import dense
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace
from loworder.transforms.descriptor import standard_form

ROUNDING = 20 * EPS  # of a block's norm: a pole that so small a change can put on the axis counts as on it


@dataclass(frozen=True, eq=False)
class SchurForm:
    """`system` is the proper part of a model in the coordinates x = diag(scale) Z x'."""

    system: SchurSystem
    Z: Array
    scale: Array
    edges: Array

    def lift(self, V: Array, W: Array) -> tuple[Array, Array]:
        """Projection bases in the coordinates of the model's standard form."""
        return self.scale[:, None] * (self.Z @ V), (self.Z @ W) / self.scale[:, None]


@memoised
def schur_form(model: StateSpace) -> SchurForm:
    """The proper part of a dense model, equilibrated and in real Schur form."""
    proper = standard_form(model).proper
    if proper is not model:
        return schur_form(proper)
    if not proper.order:
        system = SchurSystem(proper.A, proper.B, proper.C, proper.D, bool(model.dt))
        return SchurForm(system, proper.A, np.zeros(0), np.array([0, 0]))
    with np.errstate(all="ignore"):
        A, B, C, scale = equilibrate(dense(proper.A), proper.B, proper.C)
    if not all(np.isfinite(matrix).all() and np.abs(matrix).max() < 1e140 for matrix in (A, B, C)):
        raise InputError("The model's entries are too large for double precision. Scale its time or its gain.")
    T, Z, edges = real_schur(A) if model.dt else for_slow_poles(A, B, C, real_schur(A))
    return SchurForm(SchurSystem(T, Z.T @ B, C @ Z, proper.D, bool(model.dt)), Z, scale, edges)


def schur_system(model: StateSpace) -> SchurSystem:
    """The arrays of `schur_form`."""
    return schur_form(model).system


@memoised
def pole_sides(model: StateSpace) -> Array:
    """For each pole of `schur_system`: -1 if stable, +1 if unstable, 0 if on the boundary within rounding.

    Rounding scatters a multiple pole by far more than eps, so the test is on the pseudospectrum:
    a pole is on the boundary if A - zI is singular, within rounding, all the way from the pole to it.
    """
    form = schur_form(model)
    system, poles = form.system, form.system.poles
    margin = np.abs(poles) - 1 if model.dt else poles.real
    sides = np.sign(margin).astype(int)
    size = np.abs(system.A).sum(axis=0).max(initial=0)
    if not (np.abs(margin) < 0.02 * size).any():
        return sides
    suspects = np.abs(margin) <= ROUNDING * size * np.minimum(system.modes.condition, 0.02 / ROUNDING)
    for k in np.flatnonzero(suspects & (margin != 0) & (poles.imag >= 0)):
        index = np.searchsorted(form.edges, k, side="right")
        block = slice(form.edges[index - 1], form.edges[index])
        to_boundary = -margin[k] * (np.exp(1j * np.angle(poles[k])) if model.dt else 1)
        if all(_is_singular(system.triangular.A[block, block], poles[k] + t * to_boundary) for t in (1, 0.63, 0.29)):
            sides[k : k + 1 + (poles[k].imag > 0)] = 0
    if (doubted := (sides == 0) & (np.abs(margin) > 100 * EPS * size)).any():
        sides[doubted] = np.sign(margin[doubted]) * _firm(model, poles[doubted])
    return sides


def _firm(model: StateSpace, poles: Array) -> Array:
    """Which poles keep their distance from the boundary when each entry of A changes by 30 rounding errors.

    In a graded A, as stiff structures and high-gain loops have, a test in norm doubts well-determined poles.
    """

    def margins(values: Array) -> Array:
        return np.abs(values) - 1 if model.dt else values.real

    A, rng, firm = dense(standard_form(model).proper.A), np.random.default_rng(0), np.ones(len(poles), bool)
    for _ in range(4):
        moved = np.linalg.eigvals(A * (1 + 30 * EPS * rng.standard_normal(A.shape)))
        firm &= np.abs(margins(moved[np.abs(moved - poles[:, None]).argmin(axis=1)]) / margins(poles) - 1) < 0.25
    return firm


def _is_singular(T: Array, point: complex) -> bool:
    shifted = T - point * np.eye(len(T))
    distance = ztrcon(shifted)[0] * np.abs(shifted).sum(axis=0).max()
    return bool(distance <= ROUNDING * np.abs(T).sum(axis=0).max())


def is_stable(model: StateSpace) -> bool:
    """Whether every finite pole of a dense model is stable beyond rounding."""
    return bool((pole_sides(model) < 0).all())
