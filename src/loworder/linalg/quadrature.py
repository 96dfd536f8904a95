"""Gauss rules for integrands with known singularities."""

import numpy as np

from loworder.arrays import Array


def panel_rule(edges: Array, points: int = 12) -> tuple[Array, Array]:
    """The nodes and the weights of a Gauss rule on each panel."""
    half, (nodes, weights) = np.diff(edges)[:, None] / 2, np.polynomial.legendre.leggauss(points)
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def graded_rule(edges: Array, singular: Array, points: int = 12) -> tuple[Array, Array]:
    """A rule from edges[0] to edges[-1], which may be inf, for an integrand with complex `singular` points.

    Panels are halved until none is longer than twice its distance from the nearest of them; 12 points give about 1e-9.
    """
    if edges[-1] == np.inf:
        top = max(4 * np.abs(singular).max(initial=0), 2 * edges[-2]) or 1.0
        nodes, weights = graded_rule(np.append(edges[:-1], top), singular, points)
        u, du = panel_rule(np.array([0.0, 1.0]), points)
        return np.concatenate([nodes, top / u[::-1]]), np.concatenate([weights, (top * du / u**2)[::-1]])
    for _ in range(120):
        centre, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        beside = np.maximum(np.abs(singular.real[:, None] - centre) - half, 0)
        distance = np.hypot(beside, singular.imag[:, None]).min(axis=0, initial=np.inf)
        if not (long := half > np.maximum(distance, 1e-13 * np.abs(centre))).any():
            break
        edges = np.union1d(edges, centre[long])
    return panel_rule(edges, points)
