"""Built-in models, generated from formulas: `example:NAME` or `example:NAME:SIZE`."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from loworder.arrays import Array, Matrix
from loworder.errors import InputError, unknown_choice
from loworder.systems.base import Model
from loworder.systems.samples import FrequencyData
from loworder.systems.statespace import StateSpace

PREFIX = "example:"
DENSE_UP_TO = 2000


def _stored(matrix: Matrix) -> Matrix:
    return matrix.toarray() if matrix.shape[0] <= DENSE_UP_TO else matrix


def _second_difference(n: int) -> Matrix:
    """The stiffness of n equal springs in a row, fixed at the start and free at the end."""
    difference = sp.eye_array(n) - sp.eye_array(n, k=-1) if n > 1 else sp.eye_array(1)
    return difference.T @ difference


def _unit(n: int, index: int) -> Array:
    return np.eye(1, n, index % n)[0]


def fom(states: int) -> Model:
    """Penzl's example (2006): poles at -1 +- 100j, -1 +- 200j, -1 +- 400j and -1, -2, -3, ..."""
    resonances = [np.array([[-1.0, w], [-w, -1.0]]) for w in (100, 200, 400)]
    A = sp.block_diag([*resonances, sp.diags_array(-np.arange(1.0, states - 5))])
    B = np.r_[np.full(6, 10.0), np.ones(states - 6)]
    return StateSpace(_stored(A), B, B)


def chain(states: int) -> Model:
    """Unit masses joined by springs of 100 N/m, with damping 0.02 M + 0.002 K; from force to position at the tip."""
    n = states // 2
    K = 100 * _second_difference(n)
    A = sp.block_array([[None, sp.eye_array(n)], [-K, -0.02 * sp.eye_array(n) - 0.002 * K]])
    B, C = _unit(2 * n, -1), _unit(2 * n, n - 1)
    return StateSpace(_stored(A), B, C, input_names=("force",), output_names=("position",))


def ladder(states: int) -> Model:
    """The impedance of sections of 1 pF and 2 kohm to ground and 2.5 nH and 2 ohm in series, ending in 50 ohm."""
    n, C, L = states // 2, 1e-12, 2.5e-9
    incidence = sp.eye_array(n) - sp.eye_array(n, k=-1) if n > 1 else sp.eye_array(1)
    coupling, series = incidence / math.sqrt(L * C), sp.diags_array(2 + 50 * _unit(n, -1))
    A = sp.block_array([[-sp.eye_array(n) / (2e3 * C), -coupling], [coupling.T, -series / L]])
    B = _unit(2 * n, 0) / math.sqrt(C)  # the states are sqrt(C) v and sqrt(L) i
    return StateSpace(_stored(A), B, B, kind="Z", frequency_unit="Hz")


def rod(states: int) -> Model:
    """Heat in a rod of unit length and diffusivity: from the temperature at one end to that at the insulated one."""
    A = -(states**2) * _second_difference(states)
    return StateSpace(_stored(A), states**2 * _unit(states, 0), _unit(states, -1))


def plate(states: int) -> Model:
    """Heat in the unit square, cold on two edges and insulated on two: two heaters, and two mean temperatures."""
    side = math.isqrt(states)
    line, x = -(side**2) * _second_difference(side), (np.arange(side) + 0.5) / side

    def patch(left: float, bottom: float) -> Array:
        across, up = (np.exp(-(((x - centre) / 0.1) ** 2)) for centre in (left, bottom))
        return np.outer(across / across.sum(), up / up.sum()).ravel()

    B = side**2 * np.column_stack([patch(0.25, 0.3), patch(0.7, 0.8)])
    C = np.vstack([patch(0.4, 0.45), patch(0.9, 0.5)])
    names = {"input_names": ("heater1", "heater2"), "output_names": ("sensor1", "sensor2")}
    return StateSpace(sp.kronsum(line, line, format="csc"), B, C, **names)  # type: ignore[arg-type]


def line(points: int) -> Model:
    """S parameters, 10 MHz to 5 GHz, of a lossy 65 ohm line of 0.25 ns with a pad of 0.4 pF at each end."""
    omega = 2 * np.pi * np.linspace(1e7, 5e9, points)
    s, one = 1j * omega, np.ones(points)
    series, shunt = (1 + 3e-5 * np.sqrt(s) + s * 65 * 0.25e-9) / 50, 50 * (1e-4 + s * 0.25e-9 / 65)
    angle, z = np.sqrt(series) * np.sqrt(shunt), np.sqrt(series) / np.sqrt(shunt)
    pad = np.array([[one, 0 * one], [s * 0.4e-12 * 50, one]]).transpose(2, 0, 1)
    wire = np.array([[np.cosh(angle), z * np.sinh(angle)], [np.sinh(angle) / z, np.cosh(angle)]]).transpose(2, 0, 1)
    (a, b), (c, d) = (pad @ wire @ pad).transpose(1, 2, 0)  # the chain matrix, normalised to 50 ohm
    S = np.array([[b - c, 2 * one], [2 * one, b - c]]) / (a + b + c + d)
    return FrequencyData(omega, S.transpose(2, 0, 1), kind="S", z0=50, frequency_unit="Hz")


class Example(NamedTuple):
    """`build(size)`; the size is the number of states, rounded down to one that the model can have, or of points."""

    build: Callable[[int], Model]
    size: int
    smallest: int
    summary: str


LARGEST = 4_000_000
EXAMPLES = {
    "fom": Example(fom, 1006, 7, "Penzl's example: three resonances over many real poles"),
    "chain": Example(chain, 100, 2, "a chain of masses, springs and dampers"),
    "ladder": Example(ladder, 100, 2, "the impedance of an RLC ladder"),
    "rod": Example(rod, 200, 1, "heat in a rod"),
    "plate": Example(plate, 10_000, 4, "heat in a square plate: sparse, with two inputs and two outputs"),
    "line": Example(line, 200, 2, "S parameters of a lossy transmission line, as samples"),
}


def example(address: str) -> Model:
    """The model for `example:NAME` or `example:NAME:SIZE`."""
    name, _, text = address.removeprefix(PREFIX).lower().partition(":")
    if name not in EXAMPLES:
        raise unknown_choice("example", name, EXAMPLES)
    chosen = EXAMPLES[name]
    try:
        size = float(text or chosen.size)
    except ValueError:
        size = math.nan
    if not (size.is_integer() and chosen.smallest <= size <= LARGEST):
        raise InputError(
            f"The size of {PREFIX}{name} is a whole number from {chosen.smallest} to {LARGEST:,}, not {text!r}. "
            f"Write, say, {PREFIX}{name}:{chosen.size}."
        )
    return chosen.build(int(size))
