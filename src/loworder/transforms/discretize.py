"""Discrete-time equivalents of a dense continuous-time model."""

import numpy as np
import scipy.linalg as la

from loworder.errors import InputError
from loworder.systems.algebra import add, dense
from loworder.systems.statespace import StateSpace
from loworder.transforms.descriptor import standard_form


def zero_order_hold(model: StateSpace, dt: float) -> StateSpace:
    """[Ad Bd; 0 I] = exp([A B; 0 0] dt), exact for inputs that are constant between samples (Van Loan, 1978)."""
    standard = standard_form(model)
    if standard.polynomial is not None:
        raise InputError("The model is improper, so it answers a step with an impulse. Use the method 'tustin'.")
    system, n = standard.proper, standard.proper.order
    A, (states, _) = la.matrix_balance(dense(system.A) * dt, permute=False, separate=True) if n else (system.A, ([], 0))
    states = np.reshape(states, (n, 1))
    inputs = abs(system.B * dt / states).max(axis=0, initial=0)
    inputs[inputs == 0] = 1  # a large B would spoil the scaling and squaring
    step = la.expm(np.block([[A, system.B * dt / states / inputs], [np.zeros((system.inputs, n + system.inputs))]]))
    if not np.isfinite(step).all():
        raise InputError(f"The model overflows within one sample time of {dt:g}. Choose a shorter one.")
    return StateSpace(states * step[:n, :n] / states.T, states * step[:n, n:] * inputs, system.C, system.D, dt=dt)


def tustin(model: StateSpace, dt: float, half_step: float) -> StateSpace:
    """The substitution s = (z - 1) / (half_step (z + 1)). The terms in s, s^2, ... get poles at z = -1."""
    standard = standard_form(model)
    system = standard.proper if standard.polynomial is None else add(standard.proper, standard.polynomial)
    A, E = dense(system.A) * half_step, np.eye(system.order) if system.E is None else dense(system.E)
    try:
        M, N = np.hsplit(np.linalg.solve(E - A, np.hstack([E, system.B * half_step])), [system.order])
    except np.linalg.LinAlgError:
        raise InputError(f"The pole at s = {1 / half_step:g} would move to infinity. Choose another dt.") from None
    return StateSpace(2 * M - np.eye(system.order), 2 * N, system.C @ M, system.D + system.C @ N, dt=dt)
