"""The Gramian that couples the states of two models."""

import numpy as np

from loworder.arrays import Array
from loworder.linalg.lyapunov import cayley, triangular_sylvester
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import schur_form


def cross_gramian(a: StateSpace, b: StateSpace) -> Array:
    """X with Aa X + X Ab' + Ba Bb' = 0, or Aa X Ab' - X + Ba Bb' = 0, for stable dense models without E."""
    if not (a.order and b.order):
        return np.zeros((a.order, b.order))
    forms = schur_form(_all_seen(a)), schur_form(_all_seen(b))
    (T, F), (S, G) = (cayley(*form.system.triangular[:2]) if a.dt else form.system.triangular[:2] for form in forms)
    X = forms[0].system.rotation.times(triangular_sylvester(T, S, -F @ G.conj().T))
    X = forms[1].system.rotation.times(X.conj().T).real
    X = forms[1].lift(X, X)[0].T
    return forms[0].lift(X, X)[0]


def _all_seen(model: StateSpace) -> StateSpace:
    """The Schur form cuts loose the states that no output sees, and their part of the Gramian would be lost."""
    return model if model.C.any(axis=0).all() else StateSpace(model.A, model.B, np.ones(model.order), dt=model.dt)
