"""Projection bases that serve all members of a family, from the sums of their Gramians."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array
from loworder.problem.family.members import Member

SPARE_STATES = 10  # of each member, beyond the order, that enter the sums


def common_bases(members: Sequence[Member], order: int) -> Iterator[tuple[Array, Array]]:
    """(V, W) with W'EV = I at the first member: balanced ones first, then some with W = V, which keep a dissipative
    family stable. There are none unless all members have the same states."""
    sources = [member.source for member in members if member.source is not None]
    if len(sources) < len(members) or len({source.order for source in sources}) > 1:
        return
    R, L = (np.hstack(side) for side in zip(*(_factors(member, order) for member in members), strict=True))
    if not R.size:
        return
    if R.shape[1] > len(R):
        R, L = (np.transpose(np.linalg.qr(factor.T, mode="r")) for factor in (R, L))

    def times_E(V: Array) -> Array:
        return V if sources[0].E is None else sources[0].E @ V

    U, values, Zt = la.svd(L.T @ times_E(R), full_matrices=False, lapack_driver="gesvd")
    if not (k := min(order, int((values > 1e-14 * values[0]).sum()))):
        return
    V, W = R @ Zt[:k].T / np.sqrt(values[:k]), L @ U[:, :k] / np.sqrt(values[:k])
    yield V, np.linalg.solve(W.T @ times_E(V), W.T).T
    for factor in (V, R):
        gram = factor.T @ times_E(factor)
        energies, directions = np.linalg.eigh((gram + gram.T) / 2)
        if energies[0] > -1e-10 * energies[-1] and energies[-1] > 0:
            kept = np.flatnonzero(energies > 1e-15 * energies[-1])[::-1][:order]
            basis = factor @ directions[:, kept] / np.sqrt(energies[kept])
            yield basis, basis


def _factors(member: Member, order: int) -> list[Array]:
    assert member.basis is not None and member.values is not None
    roots = np.sqrt(member.values[: order + SPARE_STATES])
    return [basis[:, : len(roots)] * roots for basis in member.basis]
