"""A singular value decomposition that always converges."""

from typing import Any

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array


def thin_svd(matrix: Any) -> tuple[Array, Array, Array]:
    """U, the singular values and V^H of one matrix, without the null spaces."""
    try:
        U, values, Vh = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # the fast driver can fail on strongly graded matrices
        if not np.isfinite(matrix).all():
            raise
        U, values, Vh = la.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return U, values, Vh
