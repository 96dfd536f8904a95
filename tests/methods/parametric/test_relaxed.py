from dataclasses import replace

import numpy as np
import pytest

import loworder
from loworder import InputError, ParametricModel

from families import oracle_worst, two_resonances

FAMILY = ParametricModel(two_resonances, [(0, 1)])


@pytest.mark.parametrize(("method", "degree", "printed"), [("shmr", 2, 1e-4), ("qco", 4, 1e-4), ("qco", 1, 0.441)])
def test_levels_of_table_3_1(method, degree, printed):
    result = loworder.reduce(FAMILY, order=4, degree=degree, method=method, effort="quick")
    assert result.stable and result.order == 4 and result.history[-1] <= printed
    # The error is at most (order + 1) times the level: Sootla 2012, Theorem 3.1.
    true = oracle_worst(FAMILY, result.model, np.linspace(0, 1, 8))
    assert true <= result.error * 1.01 + 1e-6 and result.error <= 5 * printed
    assert (result.history[-1] > 0.25) == (printed > 1e-4)  # QCO needs twice the degree of the family


def test_stability_rests_on_the_certificate_and_the_model_is_no_formula(tmp_path):
    family = ParametricModel.affine([[[0.2]], [[0.6]]], [[1, 2]], 1, [[0, 1]], bounds=(0, 1), dt=0.1)
    result = loworder.reduce(family, order=1, degree=1, method="shmr", effort="quick")
    assert result.stable and oracle_worst(family, result.model, [0, 0.37, 1]) < 1e-4
    procedure = result.model.function
    spoilt = procedure.found._replace(x=procedure.found.x - 2 * np.eye(len(procedure.found.x))[0])
    assert not replace(procedure, found=spoilt).is_proved_stable()
    with pytest.raises(InputError, match="shmr-iterative"):
        loworder.save(result, tmp_path / "family.npz")


def test_a_program_that_is_too_large_is_refused():
    with pytest.raises(InputError, match=r"unknowns.*'auto'"):
        loworder.reduce(FAMILY, order=40, degree=8, method="shmr")
