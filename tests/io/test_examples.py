import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import loworder
from loworder import InputError
from loworder.io.examples import EXAMPLES

from support import data_file, oracle_stable, transfer


def test_fom_is_the_published_model():
    ours, published = loworder.load("example:fom"), loworder.load(data_file("slicot/fom.mat"))
    assert_array_equal(ours.A, published.A.toarray())
    assert_array_equal(ours.C, published.C)


def test_the_models_follow_their_physics():
    assert_allclose(transfer(loworder.load("example:chain:40"), [0]), 20 / 100)  # 20 springs in series
    assert_allclose(transfer(loworder.load("example:rod"), [2j]), 1 / np.cosh(np.sqrt(2j)), rtol=0.01)
    s, Z = 3e9j, 50
    for _ in range(5):
        Z = 1 / (s * 1e-12 + 1 / 2e3 + 1 / (2 + s * 2.5e-9 + Z))
    assert_allclose(transfer(loworder.load("example:ladder:10"), [s]), Z)
    slowest = np.linalg.eigvalsh(loworder.load("example:plate:400").A.toarray())[-1]
    assert_allclose(slowest, -2 * (np.pi / 2) ** 2, rtol=0.06)


def test_the_line_is_passive_reciprocal_and_delays():
    data = loworder.load("example:line")
    assert 0.97 < np.linalg.norm(data.response, 2, axis=(1, 2)).max() < 1
    assert_array_equal(data.response[:, 0, 1], data.response[:, 1, 0])
    assert 0.25e-9 < -np.angle(data.response[5, 1, 0]) / data.omega[5] < 0.3e-9


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name != "line"])
def test_the_smallest_size_is_stable_and_a_large_one_is_sparse(name):
    assert oracle_stable(loworder.load(f"example:{name}:{EXAMPLES[name].smallest}"))
    large = loworder.load(f"example:{name}:1e4")
    assert large.order == 10_000
    assert sp.issparse(large.A)


@pytest.mark.parametrize(
    ("address", "words"),
    [("fon", "Did you mean 'fom'"), *[(f"rod:{size}", "whole number") for size in ("0", "x", "2.5", "inf", "1e12")]],
)
def test_refusals(address, words):
    with pytest.raises(InputError, match=words):
        loworder.load(f"example:{address}")
