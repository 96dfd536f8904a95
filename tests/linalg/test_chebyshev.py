import numpy as np
from numpy.testing import assert_allclose

from loworder.linalg.chebyshev import bernstein, exponents, lobatto, tensor_grid, vandermonde


def test_terms_are_products_of_cosines():
    angles, terms = np.random.default_rng(0).uniform(0, np.pi, (5, 3)), exponents(2, 3, total=True)
    assert len(terms) == 10 and len(exponents(2, 3)) == 27 and not terms[0].any()
    assert_allclose(vandermonde(np.cos(angles), terms), np.cos(angles[:, None] * terms).prod(axis=2), atol=1e-14)


def test_bernstein_coefficients_of_a_product():
    # On [0, 1], t has the coefficients (0, 1/2, 1) at degree 2, and t^2 has (0, 0, 1).
    t = (tensor_grid(lobatto(3), 2) + 1) / 2
    coefficients, growth = bernstein(t[:, 0] * t[:, 1] ** 2, 2, 2)
    assert_allclose(coefficients, np.kron([0, 0.5, 1], [0, 0, 1]), atol=1e-15)
    assert_allclose(growth, 9)
