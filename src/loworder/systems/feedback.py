"""Feedback connections of dense state-space models without E."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from loworder.arrays import Array
from loworder.linalg.stacks import diagonal
from loworder.systems.algebra import dense
from loworder.systems.statespace import StateSpace


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Blocks(StateSpace):
    """The block-diagonal model diag(parts), which remembers its parts."""

    parts: tuple[StateSpace, ...]

    @classmethod
    def of(cls, parts: Iterable[StateSpace]) -> "Blocks":
        parts = tuple(parts)
        A, B, C, D = (diagonal([dense(g.A) if name == "A" else getattr(g, name) for g in parts]) for name in "ABCD")
        return cls(A, B, C, D, dt=parts[0].dt, parts=parts)

    @property
    def orders(self) -> tuple[int, ...]:
        return tuple(part.order for part in self.parts)


def mixed(system: StateSpace, left: Array, right: Array, direct: Array | float = 0.0) -> StateSpace:
    """left G right + direct."""
    return StateSpace(system.A, system.B @ right, left @ system.C, left @ system.D @ right + direct, dt=system.dt)


def amplified(system: StateSpace, gain: float) -> StateSpace:
    """gain G."""
    return mixed(system, gain * np.eye(system.outputs), np.eye(system.inputs))


def constrain(system: StateSpace, count: int) -> StateSpace:
    """The model whose last `count` inputs take the values that make its last `count` outputs zero.

    Raises LinAlgError if those equations have no unique solution.
    """
    A, B, C, D = dense(system.A), system.B, system.C, system.D
    p, m, n = system.outputs - count, system.inputs - count, system.order
    solved = -np.linalg.solve(D[p:, m:], np.hstack([C[p:], D[p:, :m]]))
    M = np.block([[A, B[:, :m]], [C[:p], D[:p, :m]]]) + np.vstack([B[:, m:], D[:p, m:]]) @ solved
    if not np.isfinite(M).all():
        raise np.linalg.LinAlgError("an algebraic loop has no solution")
    return StateSpace(M[:n, :n], M[:n, n:], M[n:, :n], M[n:, n:], dt=system.dt)


def close(plant: StateSpace, controller: StateSpace) -> StateSpace:
    """The closed loop with u = +K y on the plant's last channels; the plant's states come first."""
    (nu, ny), (p, m) = controller.D.shape, plant.D.shape
    rows, columns = np.eye(p + nu), np.eye(m + ny)
    left = np.vstack([rows[: p - ny], rows[p:], rows[p - ny : p]])
    direct = np.vstack([np.zeros((p - ny, m + ny)), -columns[m - nu :]])
    return constrain(mixed(Blocks.of([plant, controller]), left, columns, direct), nu + ny)


def with_ports(plant: StateSpace, nu: int, ny: int, outer: bool = True) -> StateSpace:
    """The plant of the extended loop: with inputs added after and before the controller, and y and u as outputs.

    Without `outer` the plant's other channels go, which leaves the gang of four [I; K] (I - N22 K)^-1 [N22, I].
    """
    p, m = plant.D.shape
    rows, columns = np.eye(p), np.eye(m)
    z, y, w, u = rows[: (p - ny) * outer], rows[p - ny :], columns[:, : (m - nu) * outer], columns[:, m - nu :]
    left, right = np.vstack([z, y, np.zeros((nu, p)), y]), np.hstack([w, u, np.zeros((m, ny)), u])
    direct, noise = np.zeros((len(left), right.shape[1])), slice(-nu - ny, -nu)
    direct[len(z) : len(z) + ny, noise] = direct[-ny:, noise] = np.eye(ny)
    direct[-ny - nu : -ny, -nu:] = np.eye(nu)
    return mixed(plant, left, right, direct)


def bypassed(plant: StateSpace, kept: StateSpace) -> StateSpace:
    """The plant that K sees when `kept` + K is the controller."""
    (nu, ny), (p, m) = kept.D.shape, plant.D.shape
    left, right = np.vstack([np.eye(p), np.eye(p)[p - ny :]]), np.hstack([np.eye(m), np.eye(m)[:, m - nu :]])
    return close(mixed(plant, left, right), kept)
