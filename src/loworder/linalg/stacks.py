"""Operations on stacks of small matrices, of shape (points, rows, columns)."""

import numpy as np

from loworder.arrays import Array


def adjoint(stack: Array) -> Array:
    """The conjugate transpose of each matrix."""
    return stack.conj().swapaxes(-1, -2)


def frobenius(stack: Array) -> Array:
    """The Frobenius norm of each matrix."""
    return np.sqrt((stack.real**2 + stack.imag**2).sum(axis=(-2, -1)))


def gains(stack: Array) -> Array:
    """The largest singular value of each matrix; inf where an entry is not finite."""
    if stack.shape[-2:] == (1, 1):
        return np.nan_to_num(np.abs(stack[..., 0, 0]), nan=np.inf, posinf=np.inf)
    size = np.abs(stack).max(axis=(-2, -1), initial=0)
    usable = np.isfinite(size) & (size > 1e-300)
    if not usable.all():
        result = np.where(np.isfinite(size), 0.0, np.inf)
        result[usable] = gains(stack[usable])
        return result
    unit = stack / size[..., None, None]  # the squares below must not overflow
    if unit.shape[-2] > unit.shape[-1]:
        unit = unit.swapaxes(-1, -2)
    if unit.shape[-2] == 1:
        return size * frobenius(unit)
    if unit.shape[-2] == 2:
        rows = (unit.real**2 + unit.imag**2).sum(axis=-1)
        cross = np.abs((unit[..., 0, :] * unit[..., 1, :].conj()).sum(axis=-1))
        return size * np.sqrt(rows.sum(axis=-1) / 2 + np.hypot((rows[..., 0] - rows[..., 1]) / 2, cross))
    return size * np.sqrt(np.linalg.eigvalsh(unit @ adjoint(unit))[..., -1])


def real_rows(values: Array) -> Array:
    """Complex rows as twice as many real ones."""
    return np.concatenate([values.real, values.imag])


def flattened(blocks: Array) -> Array:
    """The matrix whose (i, j) block is blocks[i, j]."""
    return blocks.swapaxes(1, 2).reshape(len(blocks) * blocks.shape[2], -1)


def square_weight(weight: Array | None) -> Array | None:
    """A square R with |R e| = |weight e| for every e; it is singular where the weight is wide."""
    if weight is None or weight.shape[1] == weight.shape[2]:
        return weight
    return np.linalg.qr(np.pad(weight, ((0, 0), (0, weight.shape[2]), (0, 0)))).R


def diagonal(blocks: list[Array]) -> Array:
    """The block-diagonal matrix, or stack of matrices."""
    rows, columns = (np.cumsum([0, *(block.shape[axis] for block in blocks)]) for axis in (-2, -1))
    whole = np.zeros((*blocks[0].shape[:-2], rows[-1], columns[-1]), np.result_type(*blocks))
    for k, block in enumerate(blocks):
        whole[..., rows[k] : rows[k + 1], columns[k] : columns[k + 1]] = block
    return whole
