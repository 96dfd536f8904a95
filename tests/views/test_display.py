from math import pi

import pytest

import loworder
from loworder import StateSpace
from loworder.problem.wording import closeness
from loworder.systems.display import frequency_text


def test_models_have_a_short_repr():
    assert repr(StateSpace(0.5, 1, [1, 2], dt=0.1)) == "<StateSpace: 1 state, 1 input, 2 outputs, dt = 0.1>"
    assert repr(loworder.load("example:line")).startswith("<FrequencyData: 200 samples, 2 inputs, 2 outputs, S param")
    assert "1 degree of freedom" in repr(loworder.SecondOrder(1, 1, 1, 1))
    family = loworder.ParametricModel(lambda theta: StateSpace(-theta[0], 1, 1), [(1, 2)], names=["k"])
    assert "1 parameter," in repr(family)
    assert "k in [1, 2]" in family._repr_html_()


def test_a_result_has_a_short_repr_and_a_table():
    # Truncating 1 / (s + 1) to nothing leaves its peak of 1, and its Hankel singular value is 1/2.
    result = loworder.reduce(StateSpace(-1, 1, 1, notes="<i>"), 0, method="bt")
    assert repr(result) == "<Result: order 0, hinf error 1 (exact), lower bound 0.5, stable, converged>"
    assert "at most 2 times the best possible" in result._repr_html_()
    assert "&lt;i&gt;" in result._repr_html_()


def test_a_table_shows_in_jupyter():
    page = loworder.sweep(StateSpace.from_tf([1], [1, 0, -1]), [0, 1], method="bt")._repr_html_()
    assert page.count("<tr>") == 5  # the header, two orders, why order 0 failed, and the note on the unstable pole
    assert "Order 0 is too low" in page


def test_names_stay_text_in_jupyter():
    assert "<b>u" not in StateSpace(-1, 1, 1, input_names=["<b>u"])._repr_html_()


@pytest.mark.parametrize(("hertz", "text"), [(0, "0 Hz"), (0.5, "0.5 Hz"), (1e3, "1 kHz"), (2.4e9, "2.4 GHz")])
def test_frequency_text(hertz, text):
    assert frequency_text(2 * pi * hertz, True) == text


@pytest.mark.parametrize(
    ("error", "words"), [(1, "optimal"), (1.016, "within 1.6%"), (1.0161, "within 1.7%"), (1.501, "1.51 times")]
)
def test_closeness(error, words):
    assert words in closeness(error, 1.0)
