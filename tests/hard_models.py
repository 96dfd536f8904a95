"""Seeded random stable models of the kinds that break numerical code, with time scale and gain near 1."""

import numpy as np
import scipy.linalg as la

from loworder import StateSpace

KINDS = (
    "plain",
    "stiff",
    "lightly damped",
    "defective",
    "non-minimal",
    "nearly unstable",
    "discrete",
    "discrete at 1 and -1",
)


def pair(real, imag):
    return np.array([[real, imag], [-imag, real]])


def blocks_of(kind, rng):
    """The diagonal blocks of A."""

    def decades(low, high):
        return 10 ** rng.uniform(low, high)

    def ordinary(count):
        return [
            pair(-decades(-1, 0.5), decades(-0.5, 1)) if rng.random() < 0.6 else [[-decades(-1, 1)]]
            for _ in range(count)
        ]

    def circle(radius):
        angle = rng.uniform(0.1, 3)
        return pair(radius * np.cos(angle), radius * np.sin(angle))

    count, size = rng.integers(3, 6), rng.integers(2, 5)
    match kind:
        case "stiff":
            return [decades(-3, 3) * np.array(block) for block in ordinary(count + 1)]
        case "lightly damped":
            return [decades(-1, 1) * pair(-decades(-5, -2), 1) for _ in range(count)]
        case "defective":
            return [decades(-0.5, 0.5) * (np.eye(size, k=1) - np.eye(size)), *ordinary(count - 1)]
        case "non-minimal":
            return ordinary(2) * 3
        case "nearly unstable":
            return [[[-decades(-7, -4)]] if rng.random() < 0.5 else pair(-decades(-7, -4), 1), *ordinary(count)]
        case "discrete":
            return [np.eye(size - 1, k=1), *(circle(rng.uniform(0.2, 0.95)) for _ in range(count - 1))]
        case "discrete at 1 and -1":
            return [
                [[1 - decades(-6, -2)]],
                [[decades(-6, -2) - 1]],
                *(circle(1 - decades(-3, 0)) for _ in range(count - 1)),
            ]
    return ordinary(count + 1)


def hard_model(kind, rng):
    """A model of this kind in a random orthogonal basis."""
    blocks = [np.array(block, float) for block in blocks_of(kind, rng)]
    A, dt = la.block_diag(*blocks), 0.5 if kind.startswith("discrete") else None
    n, (p, m) = len(A), [(1, 1), (1, 1), (2, 2), (1, 2), (3, 2)][rng.integers(5)]
    poles = np.concatenate([la.eigvals(block) for block in blocks])
    margins = (1 - abs(poles) if dt else -poles.real) ** rng.uniform(0.25, 0.5)  # no pole swamps the others
    B, C = margins[:, None] * rng.standard_normal((n, m)), margins * rng.standard_normal((p, n))
    D = rng.standard_normal((p, m)) * (rng.random() < 0.5)
    Q = la.qr(rng.standard_normal((n, n)))[0] if rng.random() < 0.7 else np.eye(n)
    return StateSpace(Q @ A @ Q.T, Q @ B, C @ Q.T, D, dt=dt)


def in_units(model, time=1.0, gain=1.0, states=1.0):
    """gain G(s / time), with each state in a unit of its own."""
    units = np.broadcast_to(states, model.order)
    A, B, C = model.A * units / units[:, None], model.B / units[:, None], gain * model.C * units
    if model.dt:
        return StateSpace(A, B, C, gain * model.D, dt=model.dt / time)
    return StateSpace(time * A, time * B, C, gain * model.D)
