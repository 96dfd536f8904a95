import numpy as np
import pytest
from numpy.testing import assert_allclose

from loworder import StateSpace
from loworder.methods.frequency.pole_residue import PoleResidue
from loworder.methods.minimax.fractions import CommonPoles, RankOneTerms, form_of

from support import random_system, transfer

POINTS = 1j * np.array([0.0, 0.4, 1.1, 7.0])
POLES = np.array([-0.2 + 1j, -3.0, -0.5 + 4j])


def common(shape, symmetric):
    coefficients = np.random.default_rng(0).standard_normal((6, *shape))
    return PoleResidue(POLES, coefficients + coefficients.swapaxes(1, 2) if symmetric else coefficients)


CASES = [
    (CommonPoles, common((2, 3), False), False),
    (CommonPoles, common((3, 2), False), False),
    (CommonPoles, common((3, 3), True), True),
    (RankOneTerms, random_system(1, 5, 3, 2, feedthrough=True), False),
    (RankOneTerms, common((2, 2), True).model(), True),
]


@pytest.mark.parametrize(("kind", "start", "symmetric"), CASES)
def test_a_form_holds_its_start_and_has_the_right_derivatives(kind, start, symmetric):
    form, x = kind.of(start, symmetric)
    wanted = transfer(start if isinstance(start, StateSpace) else start.model(), POINTS)
    assert_allclose(form.response(x, POINTS), wanted, atol=1e-10)
    assert_allclose(transfer(form.model(x), POINTS), wanted, atol=1e-10)
    rng = np.random.default_rng(1)
    left, right = (rng.standard_normal((4, n)) + 1j * rng.standard_normal((4, n)) for n in wanted.shape[1:])
    step = 1e-6 * rng.standard_normal(len(x))
    change = (form.response(x + step, POINTS) - form.response(x - step, POINTS)) / 2
    assert_allclose(form.jacobian(x, POINTS, left, right) @ step, np.einsum("kp,kpm,km->k", left, change, right), 1e-6)


def test_a_repeated_real_pole_keeps_its_residue():
    model = common((2, 2), False).model()
    form, x = form_of(model)
    assert_allclose(form.response(x, POINTS), transfer(model, POINTS), atol=1e-10)
