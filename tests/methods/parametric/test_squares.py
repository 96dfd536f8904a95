import numpy as np
import pytest

from loworder.methods.frequency.basis import Basis
from loworder.methods.parametric.squares import Squares
from loworder.optim.conic import Unknowns, minimise


@pytest.mark.parametrize("count", [1, 2])
def test_the_proved_floor_is_the_minimum_and_never_above_it(count):
    # f = (w^2 - 2)^2 / |d|^2 + |u - 0.3|^2 + 0.25 has the minimum 0.25.
    poles = np.array([-1, -0.5 + 2j, -0.5 - 2j])
    squares = Squares.of(Basis.of_poles(poles), 2, count)
    omega = np.minimum(squares.omega, 1e30)
    in_omega = (omega**2 - 2) ** 2 / (np.abs(1j * omega[:, None] - poles) ** 2).prod(axis=1)
    values = (in_omega + ((squares.units - 0.3) ** 2).sum(axis=1)[:, None] + 0.25).ravel()
    unknowns = Unknowns()
    t = unknowns.new()
    cones, grams = squares.cones(unknowns, values - t)
    found = minimise(-t, cones)
    grams = tuple(found[gram] for gram in grams)

    assert 0.2499 < squares.least(values, grams) <= 0.25
    assert squares.least(values - 0.251, grams) < 0
    assert squares.least(values, tuple(gram + 0.1 * np.eye(len(gram)) for gram in grams)) <= 0.25
