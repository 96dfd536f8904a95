"""Which models are large, and the strictly proper continuous-time core of one that is."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.linalg.pencil import Pencil, invertible
from loworder.linalg.sparse_infinite import finite_part
from loworder.systems.base import memoised
from loworder.systems.statespace import StateSpace
from loworder.transforms import descriptor
from loworder.transforms.polynomial_part import polynomial_model


def is_large(model: Any) -> bool:
    """Whether this is a sparse state-space model with too many dynamic states for the dense path."""
    if not isinstance(model, StateSpace) or not sp.issparse(model.A) or model.order <= descriptor.SPARSE_FROM:
        return False
    return not descriptor.has_few_dynamic_states(model)


@memoised
def pencil_of(model: StateSpace) -> Pencil:
    """The one Pencil of a model, so that a cluster gets it once."""
    return Pencil.of(model.A, model.E)


@dataclass(frozen=True, eq=False)
class Core:
    """A model, or a discrete one's image under z = (1 + s) / (1 - s), as C (sE - A)^-1 B + D + polynomial.

    The first term is strictly proper, and its poles are not much larger than `radius`.
    """

    pencil: Pencil
    B: Array
    C: Array
    D: Array
    polynomial: StateSpace | None
    radius: float
    at_infinity: Array  # the constant term of the model itself


@memoised
def core_of(model: StateSpace) -> Core:
    """The core of a sparse model."""
    pencil = pencil_of(model)
    B, C, terms, radius = finite_part(pencil, model.B, model.C)
    D, polynomial = model.D + terms[0].value, polynomial_model(terms[1:], model.dt)
    if not model.dt:
        return Core(pencil, B, C, D, polynomial, radius, D)
    image = Pencil(sp.csc_array(pencil.A - pencil.E), sp.csc_array(pencil.A + pencil.E))
    if (factor := invertible(image.E)) is None:
        raise InputError("This large discrete model has a pole at z = -1. Move it inside the unit circle.")
    X = factor.solve(B)
    B = 2 * (pencil.E @ X)
    return Core(image, B, C, D - C @ X, polynomial, finite_part(image, B, C).radius, D)


def value_at_infinity(model: StateSpace) -> Array:
    """The limit of a sparse model's response; inf if it is improper."""
    core = core_of(model)
    return core.at_infinity if core.polynomial is None else np.full_like(core.D, np.inf)
