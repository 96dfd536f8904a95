import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from numpy.testing import assert_allclose

from loworder import StateSpace
from loworder.transforms.few_entries import few_entries

from support import transfer


@pytest.mark.parametrize("seed", range(24))
def test_multiple_poles_give_the_same_response_with_linearly_many_entries(seed):
    rng = np.random.default_rng(seed)
    copies, inputs, rate = int(rng.integers(8, 16)), 1 + seed % 3, 10.0 ** rng.integers(-9, 10)
    pair = np.array([[-1, 1], [-1, -1]]) * [[1, 10.0 ** rng.integers(-6, 2)], [10.0 ** rng.integers(-12, 2), 1]]
    A = np.kron(np.eye(copies), pair) + np.eye(2 * copies, k=2)
    Q = la.qr(rng.standard_normal(A.shape))[0] if seed % 2 else np.eye(len(A))
    B = rng.standard_normal((len(A), inputs if seed % 4 else 1)) * np.ones(inputs)
    model = StateSpace(rate * Q @ A @ Q.T, B, rng.standard_normal((2, len(A))))

    parts = few_entries(model)

    points = 1j * rate * np.geomspace(1e-2, 1e2, 9)
    wanted = transfer(model, points)
    assert_allclose(sum(transfer(part, points) for part in parts), wanted, atol=1e-9 * abs(wanted).max())
    assert sum(sp.csr_array(part.A).nnz for part in parts) <= (2 + 4 * inputs) * model.order
    assert max(sp.csr_array(part.A).count_nonzero(axis=1).max() for part in parts) <= 4 + inputs
