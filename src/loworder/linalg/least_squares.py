"""Linear least squares with equality constraints, in any units of the unknowns."""

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array


def solve_rows(rows: Array, values: Array, exact: tuple[Array, Array] | None = None) -> Array:
    """The x of least |rows x - values|, for real matrices; `exact` is a pair (E, e) with E x = e."""
    scale = la.norm(rows, axis=0)
    scale = 1 / np.where(scale > 0, scale, 1)
    rows, start, free = rows * scale, 0.0, None
    if exact is not None:
        sizes = la.norm(exact[0] * scale, axis=1, keepdims=True) + 1e-300
        start, free = (
            np.linalg.pinv(exact[0] * scale / sizes) @ (exact[1] / sizes),
            la.null_space(exact[0] * scale / sizes),
        )
        rows, values = rows @ free, values - rows @ start
    found = np.zeros((rows.shape[1], values.shape[1]))
    if rows.size:
        found = la.lstsq(rows, values, cond=1e-14, lapack_driver="gelsy", check_finite=False)[0]
    return np.asarray(scale[:, None] * (start + (found if free is None else free @ found)))
