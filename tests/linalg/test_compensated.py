from fractions import Fraction

import numpy as np
from numpy.testing import assert_allclose

from loworder.linalg.compensated import compensated_product

from sparse_models import second_difference


def test_product_matches_rational_arithmetic_where_terms_cancel():
    matrix, x = second_difference(30) / 3, np.cos(1e-6 * np.arange(30.0))
    exact = [float(sum(Fraction(a) * Fraction(b) for a, b in zip(row, x, strict=True))) for row in matrix.toarray()]
    assert not np.allclose(matrix @ x, exact, 1e-6, 0)
    assert_allclose(compensated_product(matrix, (1 + 2j) * x[:, None]).ravel(), (1 + 2j) * np.array(exact), rtol=1e-9)
