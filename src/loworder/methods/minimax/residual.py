"""The residual of a parametrised model inside a linear fractional map, on a set of frequencies."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from loworder.analysis.grids import on_axis
from loworder.arrays import Array
from loworder.problem.pins import Pin, pin_points
from loworder.problem.sampler import Samples
from loworder.problem.weighting import weigh
from loworder.systems.statespace import StateSpace


class Form(Protocol):
    """A family of continuous-time models H(s; x)."""

    def response(self, x: Array, points: Array) -> Array | None:
        """H at finite complex points, shape (points, outputs, inputs); None if x is not admissible."""

    def jacobian(self, x: Array, points: Array, left: Array, right: Array) -> Array:
        """Row k holds the derivatives of left[k] @ H(points[k]) @ right[k]."""

    def model(self, x: Array) -> StateSpace:
        """The member at x."""


class Lft(NamedTuple):
    """At each frequency, E = offset - left H (I - loop H)^-1 right. None is the identity, for `loop` zero.

    Weighted errors, closed loops, the tangent form of the nu-gap and limits on the gain all have this shape.
    With a `loop`, `omega` rises from 0 to infinity, and H is admissible only if det(I - loop H) does not wind.
    """

    omega: Array
    offset: Array
    left: Array | None = None
    right: Array | None = None
    loop: Array | None = None

    @classmethod
    def of_error(cls, samples: Samples) -> "Lft":
        """The weighted error left (G - H) right."""
        return cls(samples.omega, samples.error(0.0), samples.left, samples.right)

    @classmethod
    def of_gain(cls, omega: Array, like: StateSpace, limit: float) -> "Lft":
        """H / limit, for an H with the channels of `like`."""
        return cls(omega, np.zeros((len(omega), *like.D.shape)), np.eye(like.outputs) / limit)

    @classmethod
    def joined(cls, parts: Sequence["Lft"], like: StateSpace) -> "Lft":
        """One stack of all rows; smaller matrices are filled up with zeros."""
        (p, m), (height, width) = like.D.shape, np.max([part.offset.shape[1:] for part in parts], axis=0)

        def stack(name: str, rows: int, columns: int, default: Array) -> Array | None:
            if columns == default.shape[1] and all(getattr(part, name) is None for part in parts):
                return None
            blocks = [np.zeros((len(part.omega), rows, columns), complex) for part in parts]
            for block, part in zip(blocks, parts, strict=True):
                given = default if getattr(part, name) is None else getattr(part, name)
                block[:, : given.shape[-2], : given.shape[-1]] = given
            return np.concatenate(blocks)

        offset = stack("offset", height, width, np.zeros((0, 0)))
        assert offset is not None
        left, right = stack("left", height, p, np.eye(p)), stack("right", m, width, np.eye(m))
        omega = np.concatenate([part.omega for part in parts])
        return cls(omega, offset, left, right, stack("loop", m, p, np.zeros((m, p))))


def unwound(values: Array) -> bool:
    """Whether a curve, in steps small enough to tell, ends with the phase it began with."""
    turns = np.angle(values[1:] * values[:-1].conj())
    return bool(values.all() and np.abs(turns).max(initial=0) < 1.6 and abs(turns.sum()) < 1.6)


@dataclass(frozen=True, eq=False)
class FormResidual:
    """An `optim.minimax.Residual`: the map `lft` of the members of `form` that meet the `pins`."""

    form: Form
    lft: Lft
    pins: Sequence[Pin] = ()

    @cached_property
    def points(self) -> Array:
        return on_axis(self.lft.omega)

    def values(self, x: Array) -> Array | None:
        H, lft = self.form.response(x, self.points), self.lft
        if H is None:
            return None
        if lft.loop is not None:
            closed = np.eye(H.shape[2]) - lft.loop @ H
            scalar = H.shape[2] == 1
            if not unwound(closed[:, 0, 0] if scalar else np.linalg.det(closed)):
                return None
            H = H / closed if scalar else H @ np.linalg.inv(closed)
        return lft.offset - weigh(lft.left, H, lft.right)

    def jacobian(self, x: Array, rows: Array, left: Array, right: Array) -> Array:
        lft, points = self.lft, self.points[rows]
        if lft.left is not None:
            left = np.einsum("ka,kap->kp", left, lft.left[rows])
        if lft.right is not None:
            right = np.einsum("kmb,kb->km", lft.right[rows], right)
        if lft.loop is not None:  # dE = -left (I - H loop)^-1 dH (I - loop H)^-1 right
            H, loop = self.form.response(x, points), lft.loop[rows]
            closed = np.eye(right.shape[1]) - loop @ H
            inverse = 1 / closed if right.shape[1] == 1 else np.linalg.inv(closed)
            left, right = left + (left[:, None] @ H @ inverse @ loop)[:, 0], (inverse @ right[:, :, None])[:, :, 0]
        return self.form.jacobian(x, points, -left, right)

    def equalities(self, x: Array) -> tuple[Array, Array] | None:
        if not self.pins:
            return None
        points = pin_points(self.pins)
        wanted, H = np.array([pin.value for pin in self.pins]), self.form.response(x, points)
        k, i, j = np.indices(wanted.shape).reshape(3, -1)
        if H is None:
            return np.full(len(k), np.inf), np.zeros((len(k), len(x)))
        left, right = np.eye(wanted.shape[1], dtype=complex)[i], np.eye(wanted.shape[2], dtype=complex)[j]
        return (H.real - wanted).ravel(), self.form.jacobian(x, points[k], left, right).real
