from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import cont2discrete

import loworder
from loworder import InputError, StateSpace

from support import arrays, random_system, transfer

MODEL = random_system(0, 6, 2, 3, feedthrough=True)


@pytest.mark.parametrize(("method", "theirs"), [("zoh", "zoh"), ("tustin", "bilinear")])
@pytest.mark.parametrize("model", [MODEL, replace(MODEL, E=np.eye(6) + 0.1), StateSpace.from_tf([1], [1, 0, 0])])
def test_the_matrices_equal_scipys(model, method, theirs):
    found = loworder.discretize(model, 0.3, method)
    assert found.dt == 0.3
    for ours, wanted in zip(arrays(found), cont2discrete(arrays(model), 0.3, theirs), strict=False):
        assert_allclose(ours, wanted, atol=1e-12)


@pytest.mark.parametrize("method", ["zoh", "tustin"])
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_units_of_time_gain_and_states_do_not_matter(method, scale):
    T = np.geomspace(1e-8, 1e8, 6)
    scaled = StateSpace(scale * MODEL.A * T / T[:, None], scale**2 * MODEL.B / T[:, None], MODEL.C * T, scale * MODEL.D)
    points = np.exp(1j * np.linspace(0, 3, 5))
    found = transfer(loworder.discretize(scaled, 0.3 / scale, method), points)
    assert_allclose(found / scale, transfer(loworder.discretize(MODEL, 0.3, method), points), rtol=1e-9)


def test_prewarping_matches_one_frequency_even_for_an_improper_model():
    pid = StateSpace.from_tf([2, 3, 1], [1, 0])
    found = loworder.discretize(pid, 0.1, "tustin", prewarp=20)
    assert_allclose(transfer(found, [np.exp(2j)]).item(), 40j + 3 + 1 / 20j)


def test_static_and_second_order_models_keep_their_names():
    gain = loworder.discretize(StateSpace([], [], [], [[2.0]], input_names="u"), 1)
    assert (gain.D.item(), gain.input_names, loworder.discretize(([], [], [], 3), 1, "tustin").D) == (2, ("u",), 3)
    spring = loworder.discretize(loworder.SecondOrder(1, 0, 4, 1), 0.5)
    assert_allclose(np.trace(spring.A), 2 * np.cos(1))


@pytest.mark.parametrize(
    ("model", "arguments", "options", "words"),
    [
        (MODEL, (0,), {}, "positive"),
        (MODEL, (-1,), {}, "positive"),
        (MODEL, (1, "tustn"), {}, "Did you mean 'tustin'"),
        (MODEL, (1,), {"prewarp": 1}, "for the method 'tustin'"),
        (MODEL, (1, "tustin"), {"prewarp": 4}, "Nyquist"),
        (replace(MODEL, dt=1), (1,), {}, "discrete already"),
        (StateSpace.from_tf([1, 0], [1]), (1,), {}, "improper"),
        (StateSpace(2, 1, 1), (1, "tustin"), {}, "infinity"),
        (StateSpace(2, 1, 1), (1e4,), {}, "overflows"),
        (loworder.FrequencyData([1], [1]), (1,), {}, "cannot be discretized"),
    ],
)
def test_refusals(model, arguments, options, words):
    with pytest.raises(InputError, match=words):
        loworder.discretize(model, *arguments, **options)
