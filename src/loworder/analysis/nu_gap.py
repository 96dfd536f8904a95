"""The nu-gap metric. Vinnicombe, IEEE Trans. Automatic Control 38(9), 1993."""

import numpy as np
import scipy.linalg as la

from loworder.analysis.hinf_norm import peak_gain
from loworder.systems.algebra import inverse, multiply, transpose
from loworder.systems.feedback import mixed
from loworder.systems.statespace import StateSpace
from loworder.transforms.coprime import graph


def nu_gap(a: StateSpace, b: StateSpace) -> float:
    """|[Ml_b, -Nl_b] [N_a; M_a]|_inf for normalised left and right factors; 1 if the winding condition fails."""
    if a.order < b.order:
        a, b = b, a
    p, m = b.D.shape
    turn = np.block([[np.zeros((m, p)), -np.eye(m)], [np.eye(p), np.zeros((p, m))]])
    annihilator = mixed(transpose(graph(transpose(b))), np.eye(p), turn)
    distance = peak_gain(multiply(annihilator, graph(a))).gain
    return distance if distance < 1 - 1e-13 and winds_alike(graph(a), graph(b)) else 1.0


def winds_alike(first: StateSpace, second: StateSpace) -> bool:
    """Whether det(second~ first) has the winding number 0, for stable continuous symbols.

    It has if as many of its zeros as of its poles lie in the right half plane.
    """
    product = multiply(StateSpace(-second.A.T, -second.C.T, second.B.T, second.D.T), first)
    if la.svdvals(product.D)[-1] < 1e-14:
        return False
    return bool((np.linalg.eigvals(inverse(product).A).real > 0).sum() == second.order)
