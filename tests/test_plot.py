from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.linalg as la
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import loworder
from loworder import StateSpace, plot

from support import difference, oracle_hankel_values, oracle_peak, random_system, transfer

pytestmark = pytest.mark.filterwarnings("error")
LAG = StateSpace(-2, 1, 3)  # 3 / (s + 2)


@pytest.fixture
def ax():
    return Figure().subplots()


def curve(ax, label):
    return next(line for line in ax.lines if line.get_label().startswith(label)).get_data()


def test_bode_of_a_lag_in_hertz():
    top, bottom = plot.bode(replace(LAG, frequency_unit="Hz"), ax=Figure().subplots(2))
    f, decibels = curve(top, "original")
    assert_allclose(10 ** (decibels / 20), 3 / np.hypot(2 * np.pi * f, 2))
    assert_allclose(bottom.lines[0].get_ydata(), -np.degrees(np.arctan(np.pi * f)))
    assert bottom.get_xlabel() == "Frequency (Hz)"


def test_the_error_curve_reaches_the_true_peak_of_a_sharp_resonance(ax):
    sections = [[[-1e-4 * w, w], [-w, -1e-4 * w]] for w in (1.0, 7.3, 19.1)]
    g = StateSpace(la.block_diag(*sections), np.ones((6, 1)), np.arange(12).reshape(2, 6))
    result = loworder.reduce(g, 2, method="bt")
    assert plot.singular_values(g, result, ax=ax) is ax
    omega, gains = curve(ax, "error")
    assert_allclose(gains, la.norm(transfer(difference(g, result.model), 1j * omega), axis=(1, 2)), rtol=1e-5)
    assert_allclose(gains.max(), oracle_peak(difference(g, result.model)), rtol=1e-2)


@pytest.mark.parametrize(
    ("model", "exact"),
    [
        (LAG, lambda t: 1.5 * (1 - np.exp(-2 * t))),
        (StateSpace(0.5, 1, 1, 1, dt=0.1), lambda t: 3 - 2 * 0.5 ** (t / 0.1)),
        (StateSpace.from_tf([1], [1, 0, 0]), lambda t: t**2 / 2),
        (StateSpace(1, 1, 1), np.expm1),
    ],
)
def test_step_matches_the_closed_form(ax, model, exact):
    times, values = curve(plot.step(model, ax=ax), "original")
    assert 1 <= times[-1] <= 20
    assert_allclose(values, exact(times), atol=1e-8)


def test_poles_and_hankel_values(ax):
    g = random_system(7)
    real, imaginary = curve(plot.poles(g, ax=ax), "original")
    assert_allclose(np.sort_complex(real + 1j * imaginary), np.sort_complex(la.eigvals(g.A)))
    ax.clear()
    assert_allclose(curve(plot.hankel_values(g, 3, ax=ax), "kept")[1], oracle_hankel_values(g)[:3])


def test_passivity_shows_the_hermitian_part(ax):
    omega, least = curve(plot.passivity(replace(LAG, kind="Z"), ax=ax), "original")
    assert_allclose(least, 6 / (4 + omega**2))


def test_the_impossible_region_never_exceeds_what_is_proved(ax):
    g = random_system(7)
    plot.orders(loworder.sweep(g, [1, 4], method="bt"), ax=ax)
    assert_allclose(curve(ax, "_bound"), [[1, 2, 3, 4], oracle_hankel_values(g)[[1, 4, 4, 4]]], 1e-5)


def test_samples_and_functions(ax):
    data = loworder.load("example:line")
    f, decibels = curve(plot.bode(data, output=2, ax=ax), "original")
    assert_allclose([f, 10 ** (decibels / 20)], [data.omega / (2 * np.pi), abs(data.response[:, 1, 0])])
    assert ax.get_title("left") == "Bode diagram, S21"
    ax.clear()
    assert_allclose(curve(plot.singular_values(lambda s: s * np.exp(-s), omega=[1, 2], ax=ax), "original")[1], [1, 2])


@pytest.mark.parametrize(
    "model",
    [
        StateSpace([], [], [], 2.0),
        StateSpace(-1, 1, 0),
        StateSpace.from_tf([1], [1, 0, 1]),
        StateSpace.from_tf([1, 0, 0], [1, 1]),
        StateSpace([[0, 1], [0, 0]], [0, 1], [1, 0], dt=1),
        loworder.SecondOrder(np.eye(2), np.eye(2), np.diag([1, 9]), [1, 1]),
    ],
    ids=["static", "zero", "undamped", "improper", "delay", "second-order"],
)
def test_edge_models_draw(model):
    ones = Figure().subplots(5)
    for draw, one in zip((plot.bode, plot.singular_values, plot.poles, plot.step), ones, strict=False):
        assert draw(model, model, ax=one) is one
    plot.hankel_values(model, ax=ones[-1])
    assert all(np.isfinite([one.get_xlim(), one.get_ylim()]).all() for one in ones)


def test_without_axes_a_figure_is_made():
    figure = plot.step(LAG).figure
    assert plt.fignum_exists(figure.number)
    plt.close(figure)


@pytest.mark.parametrize(
    "call",
    [
        lambda ax: plot.bode(LAG, output=0, ax=ax),
        lambda ax: plot.bode(LAG, random_system(1, inputs=2), ax=ax),
        lambda ax: plot.poles(loworder.load("example:line"), ax=ax),
        lambda ax: plot.step(loworder.load("example:line"), duration=1.0, ax=ax),
        lambda ax: plot.step(LAG, duration=-1, ax=ax),
        lambda ax: plot.passivity(LAG, ax=ax),
        lambda ax: plot.orders([1, 2], ax=ax),
        lambda ax: plot.parameter_error(LAG, LAG, ax=ax),
        lambda ax: plot.singular_values(lambda s: s, ax=ax),
    ],
)
def test_bad_input(call, ax):
    with pytest.raises(loworder.InputError):
        call(ax)


def test_an_undamped_pole_leaves_the_rest_of_the_response_in_view():
    top, bottom = plot.bode(StateSpace.from_tf([1], [1, 0, 1]), ax=Figure().subplots(2))
    omega, decibels = curve(top, "original")
    assert_allclose(10 ** (decibels / 20), 1 / abs(1 - omega**2))
    assert top.get_ylim()[0] < -39 < 40 < top.get_ylim()[1] < 80
    assert np.isfinite(bottom.lines[0].get_ydata()).all()


def test_a_channel_is_chosen_by_name(ax):
    plot.step(StateSpace(-2, 1, [3, 8], output_names=["near", "far"]), output="far", duration=20, ax=ax)
    assert_allclose(curve(ax, "original")[1][-1], 4)


def test_an_outlier_in_the_samples_does_not_hide_the_fit(ax):
    omega = np.linspace(0, 10, 50)
    values = transfer(LAG, 1j * omega)[:, 0, 0]
    data = loworder.FrequencyData(omega, np.r_[-1e7 + 1j, values[1] * np.exp(-2j), values[2:]])
    top, bottom = plot.bode(data, LAG, ax=Figure().subplots(2))
    assert top.get_ylim()[0] < 20 * np.log10(abs(values).min())
    assert_allclose(bottom.lines[0].get_ydata()[2:], bottom.lines[1].get_ydata()[2:])
    assert plot.singular_values(data, LAG, ax=ax).get_ylim()[0] < abs(values).min()
