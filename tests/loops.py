"""Plants, controllers and oracles for feedback loops. The oracles use python-control, SLICOT and SciPy alone."""

from functools import reduce

import control
import numpy as np
import scipy.linalg as la

import loworder
from loworder import StateSpace

from support import arrays, data_file, transfer

tf = StateSpace.from_tf


def peer(model):
    return control.ss(*arrays(model), model.dt or 0)


def ours(system):
    return StateSpace(system.A, system.B, system.C, system.D, dt=system.dt)


def total(*terms):
    return ours(reduce(lambda a, b: a + b, map(peer, terms)))


def plant_u():
    return total(tf([2], [1, -1]), tf([3], [1, 5]), tf([2], [1, 0.4, 4]), tf([10], [1, 1, 100]))


def two_by_two():
    return tf([[[2], [1]], [[3], [1, 11, 110]]], [[[1, -1], [1, 2]], [[1, 0.4, 4], [1, 2, 101, 100]]])


def published(name):
    return [loworder.load(data_file(f"control/{name}_{part}.mat")) for part in ("plant", "controller")]


def tustin(model, dt=0.5):
    return ours(control.c2d(peer(model), dt, "tustin"))


def in_units(model, time, gain):
    return StateSpace(model.A * time, model.B * time, model.C * gain, model.D * gain)


def lqg(plant, weight=1.0):
    """For u = -K y and a strictly proper plant."""
    A, B, C, _ = arrays(plant)
    F = B.T @ la.solve_continuous_are(A, B, weight * C.T @ C, np.eye(plant.inputs))
    L = la.solve_continuous_are(A.T, C.T, weight * B @ B.T, np.eye(plant.outputs)) @ C.T
    return StateSpace(A - B @ F - L @ C, L, F)


def tracking(plant, controller):
    """From the reference to the output, with all states of the loop."""
    return ours(control.feedback(peer(plant) * peer(controller), np.eye(plant.outputs)))


def lower_lft(plant, controller):
    return ours(peer(plant).lft(peer(controller), controller.outputs, controller.inputs))


def axis(dt=None):
    omega = np.geomspace(1e-4, 1e4, 3001)
    return (1 + 1j * omega) / (1 - 1j * omega) if dt else 1j * omega


def chordal(a, b):
    """The largest angle's sine between the graphs on a fine grid: the nu-gap but for its winding condition."""

    def basis(model):
        G = transfer(model, axis(model.dt))
        return np.linalg.qr(
            np.concatenate([G, np.broadcast_to(np.eye(model.inputs), (len(G), *[model.inputs] * 2))], 1)
        )[0]

    P, Q = basis(a), basis(b)
    return np.linalg.norm(Q - P @ (P.conj().swapaxes(1, 2) @ Q), 2, axis=(1, 2)).max()


def gang_of_four(plant, controller):
    """[I; K] (I + P K)^-1 [P, I] on a fine grid."""
    P, K = (transfer(model, axis(plant.dt)) for model in (plant, controller))
    identity = np.broadcast_to(np.eye(plant.outputs), (len(P), plant.outputs, plant.outputs))
    return np.concatenate([identity, K], 1) @ np.linalg.solve(identity + P @ K, np.concatenate([P, identity], 2))


def top(stack):
    return np.linalg.norm(stack, 2, axis=(1, 2)).max()
