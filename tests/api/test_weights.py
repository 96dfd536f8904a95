import numpy as np
import pytest
from numpy.testing import assert_allclose

import loworder
from loworder import FrequencyData, InputError, StateSpace

from support import random_system, transfer

BAND = (0.2, 5.0)
OMEGA = np.linspace(*BAND, 2001)
LAG = StateSpace.from_tf([1], [1, 1])


def points(dt):
    return np.exp(1j * OMEGA * dt) if dt else 1j * OMEGA


def kinds_of_weight(dt):
    """Each weight of two channels, with its values on OMEGA."""
    s, eye = points(dt)[:, None, None], np.eye(2)
    scalar, matrix = random_system(1, 2, dt=dt), random_system(2, 3, 2, 2, dt=dt, feedthrough=True)
    return {
        "number": (2.5, 2.5 * eye),
        "diagonal": ([1, 3], np.diag([1, 3])),
        "matrix": ([[1, 2], [0, 1]], np.array([[1, 2], [0, 1]])),
        "static model": (StateSpace([], [], [], [[2.0]], dt=7), 2 * eye),
        "scalar model": (scalar, transfer(scalar, points(dt)) * eye),
        "model": (matrix, transfer(matrix, points(dt))),
        "unstable model": (StateSpace.from_tf([1], [1, -3], dt), eye / (s - 3)),
        "integrator": (StateSpace.from_tf([1], [1, -1 if dt else 0], dt), eye / (s - (1 if dt else 0))),
        "improper model": (StateSpace.from_tf([1, 2], [1], dt), eye * (s + 2)),
        "scalar function": (lambda s: 1 / (s + 2), eye / (s + 2)),
        "function": (lambda s: np.diag([s, 1]), np.diag([1, 0]) * s + np.diag([0, 1])),
        "samples": (FrequencyData(OMEGA[::100], 1 + OMEGA[::100], dt=dt), (1 + OMEGA)[:, None, None] * eye),
    }


@pytest.mark.parametrize("dt", [None, 0.2])
@pytest.mark.parametrize("kind", kinds_of_weight(None))
def test_every_kind_of_weight_gives_the_weighted_peak(kind, dt):
    model, (weight, W) = random_system(0, 4, 2, 2, dt=dt), kinds_of_weight(dt)[kind]
    G = transfer(model, points(dt))
    for original in (model, FrequencyData(OMEGA, G, dt=dt)):
        for weights, values in (((weight, None), W @ G), ((None, weight), G @ W)):
            expected = np.linalg.norm(values, 2, axis=(1, 2)).max()
            assert_allclose(loworder.norm(original, weights=weights, band=BAND), expected, rtol=1e-4)


def test_an_array_weights_each_sample():
    data = FrequencyData([1, 2, 3], [1, 1j, 0.5])
    assert_allclose(loworder.norm(data, weights=([1, 2, 10], None)), 5)


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (3, 2), (2, 3)])
@pytest.mark.parametrize(("feedthrough", "band"), [(True, None), (False, BAND)])
def test_a_gain_error_of_one_percent_is_a_relative_error_of_one_percent(shape, feedthrough, band):
    g = random_system(0, 4, *shape, feedthrough=feedthrough)
    off = StateSpace(g.A, g.B, 1.01 * g.C, 1.01 * g.D)
    assert_allclose(loworder.distance(g, off, weights="relative", band=band), 0.01, rtol=1e-6)


def test_the_relative_error_of_a_descriptor_model_is_exact():
    model = StateSpace([[-2.0]], [[2.0]], [[1.0]], [[1.0]], E=[[2.0]])  # (s + 2) / (s + 1)
    result = loworder.reduce(model, 0, method="qco", weights="relative")
    assert result.error_kind == "exact"
    assert_allclose([result.model.D[0, 0], result.error], [4 / 3, 1 / 3], rtol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": LAG}, "a pair"),
        ({"weights": "relative"}, "finite band"),
        ({"weights": (0, None)}, "is zero"),
        ({"weights": (FrequencyData([1, 2], [0, 0]), None)}, "is zero"),
        ({"weights": ([1, 2], None)}, "fits 2 channels"),
        ({"weights": (np.nan, None)}, "NaN"),
        ({"weights": (None, StateSpace.from_tf([1], [1, 0]))}, "infinite at 0"),
        ({"weights": (StateSpace.from_tf([1], [1, 0.5], 0.1), None)}, "sample time"),
        ({"weights": (lambda s: 1 / s, None)}, "function failed"),
        ({"band": (3, 1)}, "low < high"),
    ],
)
def test_a_bad_weight_or_band_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        loworder.norm(LAG, **options)
