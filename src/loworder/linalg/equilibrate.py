"""A diagonal change of state coordinates that removes the effect of the states' units."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dgebal
from scipy.sparse.csgraph import connected_components

from loworder.arrays import Array


def strong_components(pattern: Array) -> Array:
    """For each node of the directed graph with this adjacency matrix, the label of its component."""
    if (pattern.all(axis=0) & pattern.all(axis=1)).any():  # a hub joins all nodes
        return np.zeros(len(pattern), int)
    columns = np.nonzero(pattern)[1].astype(np.int32)
    starts = np.concatenate([[0], np.cumsum(pattern.sum(axis=1))]).astype(np.int32)
    graph = sp.csr_array((np.ones(len(columns)), columns, starts), shape=pattern.shape)
    return np.asarray(connected_components(graph, connection="strong")[1])


def equilibrate(A: Array, B: Array, C: Array) -> tuple[Array, Array, Array, Array]:
    """(S^-1 A S, S^-1 B, C S, diagonal of S), with the rows and columns of [A B; C 0] of like size.

    States on no path from an input to an output are cut loose first, which changes neither the poles
    nor the transfer function. S holds powers of 2, so no digit is lost.
    """
    n = len(A)
    links = np.zeros((n + 1, n + 1))  # node n stands for all inputs and outputs
    links[:n, :n], links[:n, n], links[n, :n] = np.abs(A), np.abs(B).max(axis=1), np.abs(C).max(axis=0)
    np.fill_diagonal(links, 1)
    labels = strong_components(links != 0)
    if (labels != labels[n]).any():
        joined = labels[:, None] == labels
        links *= joined
        A, B, C = A * joined[:n, :n], B * joined[:n, n:], C * joined[n:, :n]
    np.fill_diagonal(links, 0)
    scale, diagonal = np.ones(n), np.abs(A.diagonal()).max(initial=0)
    if (powers := _cascade_powers(links, np.abs(A.diagonal()))) is not None:
        links, scale = np.ldexp(links, powers - powers[:, None]), np.ldexp(scale, powers[:n])
    for _ in range(8):  # B and C are weighed against A, whose size is known only once it is balanced
        size = max(links[:n, :n].max(initial=0), diagonal) or 1.0
        links /= size
        diagonal /= size
        links[:n, n] *= 0.1 / (links[:n, n].max(initial=0) or 1.0)
        links[n, :n] *= 0.1 / (links[n, :n].max(initial=0) or 1.0)
        links, _, _, step, _ = dgebal(links, scale=1, permute=0, overwrite_a=1)
        scale *= step[:n] / step[n]
        if max(links[:n, :n].max(initial=0), diagonal) > 0.05 and links[:n, n].max(initial=0) * links[n].max() > 1e-5:
            break
        if not links[n].any():
            break
    B, C = B / scale[:, None], C * scale
    if B.any() and C.any():
        common = 2.0 ** round((np.log2(np.abs(B).max()) - np.log2(np.abs(C).max())) / 2)
        B, C, scale = B / common, C * common, scale * common
    return A / scale[:, None] * scale, B, C, scale


def _cascade_powers(links: Array, diagonal: Array) -> Array | None:
    """log2 of scales that make each stage of a cascade as controllable as observable; None if A is no cascade.

    Balancing rows against columns cannot find them: it sees neither a weak link between stages nor a long chain.
    """
    n = len(diagonal)
    pattern = links[:n, :n] != 0
    if np.array_equal(pattern, pattern.T):
        return None
    labels = strong_components(pattern | np.eye(n, dtype=bool))
    same = labels[:, None] == labels
    if not (pattern & ~same).any():
        return None
    inner, _, _, own, _ = dgebal(links[:n, :n] * same, scale=1, permute=0)
    powers, order = np.append(np.log2(own), 0), np.append(np.argsort(labels, kind="stable"), n)
    starts = np.append(np.searchsorted(labels[order[:n]], np.arange(labels.max() + 1)), n)
    with np.errstate(divide="ignore"):
        logs = (np.log2(links) + powers - powers[:, None])[np.ix_(order, order)]
        rates = np.log2(np.maximum.reduceat(np.maximum(inner.max(axis=1), diagonal)[order[:n]], starts[:-1]))
    logs, moving = np.maximum.reduceat(np.maximum.reduceat(logs, starts), starts, axis=1), np.isfinite(rates)
    if not moving.any():
        return None
    rates[~moving] = rates[moving].mean()  # integrators have no rate of their own
    stages = range(len(rates))  # a stage is fed only by those with lower labels
    forward, backward = _static_gains(logs, rates, stages), _static_gains(logs.T, rates, stages[::-1])
    tilt = np.where(np.isfinite(forward + backward), np.maximum(forward, -1e9) - np.maximum(backward, -1e9), 0) / 2
    powers[:n] += tilt[labels]
    return np.clip(np.round(powers), -900, 900).astype(int)


def _static_gains(logs: Array, rates: Array, stages: range) -> Array:
    """log2 of the gain along the strongest path from the last node to each stage."""
    found = np.append(np.full(len(rates), -np.inf), 0)
    for stage in stages:
        found[stage] = (logs[stage] + found).max() - rates[stage]
    return found[:-1]
