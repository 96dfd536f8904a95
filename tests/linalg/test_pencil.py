import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import loworder
from loworder import SolverError, StateSpace
from loworder.linalg import pencil
from loworder.linalg.pencil import Pencil, invertible

from sparse_models import beam, beam_tip, ladder, rod, second_difference
from support import transfer


@pytest.mark.parametrize("point", [0.7, 2 + 3j])
@pytest.mark.parametrize("model", [rod(30, drift=20), ladder(12)])
def test_solves_match_dense_ones_in_any_units(model, point):
    rng = np.random.default_rng(0)
    units = 10 ** rng.uniform(-12, 12, (model.order, 1))
    scale = sp.diags_array(units.ravel())
    factor = Pencil.of(scale @ model.A, scale @ model.E).factor(point)
    matrix, F = (point * model.E - model.A).toarray(), model.B * (1 + 2j)
    assert_allclose(factor.solve(units * F), np.linalg.solve(matrix, F), atol=1e-11)
    assert_allclose(units * factor.solve(F, transposed=True), np.linalg.solve(matrix.T, F), atol=1e-11)


def test_singular_matrices_are_told_from_badly_scaled_ones():
    assert invertible(0.1 * second_difference(50, free=True)) is None
    assert invertible(sp.diags_array([1.0, 0.0, 1.0])) is None
    assert invertible(sp.diags_array([1e-30, 1.0, 1e30])) is not None


def test_response_of_a_model_too_large_to_densify():
    poles = np.linspace(1, 100, 100_000)
    model = StateSpace(sp.diags_array(-poles), np.ones(len(poles)), np.ones(len(poles)), 2.0)
    assert_allclose(loworder.response(model, [3.0, np.inf]).ravel(), [2 + (1 / (3j + poles)).sum(), 2])


def test_response_of_a_fine_beam_keeps_its_digits():
    omega = np.array([0.5, 3.5, 22.0])  # the factors alone give four digits
    assert_allclose(loworder.response(beam(2048, 0, 2**-10), omega).ravel(), beam_tip(1j * omega, 0, 2**-10), rtol=1e-8)


def test_response_with_more_inputs_than_outputs():
    model = rod(310, 3, 1, drift=5)
    assert_allclose(loworder.response(model, [2.0]), transfer(model, [2j]), rtol=1e-9)


@pytest.mark.parametrize(
    "failure",
    [
        MemoryError(),
        RuntimeError("SUPERLU_MALLOC fails for buf"),
        SystemError("gstrf was called with invalid arguments"),
    ],
)
def test_running_out_of_memory_is_a_clear_error(monkeypatch, failure):
    def refuse(*arguments, **options):
        raise failure

    monkeypatch.setattr(pencil, "splu", refuse)
    with pytest.raises(SolverError, match="Ran out of memory in the sparse factorisation of 2000 equations"):
        loworder.reduce(rod(2000), 5)
