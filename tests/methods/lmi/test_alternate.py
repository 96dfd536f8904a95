import numpy as np
import pytest
from numpy.testing import assert_allclose

import loworder
from loworder import StateSpace
from loworder.methods.lmi import alternate

from published_models import DISCRETE, KABAMBA, STIFF
from support import data_file, random_system

EFFORT = {"closed-form": "quick", "sdp": "normal"}  # 1500 and 100 steps


@pytest.mark.parametrize("step", ["closed-form", "sdp"])
@pytest.mark.parametrize(
    ("model", "order", "method", "printed"),
    [(STIFF, 1, "h2-lmi", 0.09850865), (DISCRETE, 2, "h2-lmi", 0.089119), (KABAMBA, 1, "l2-lmi", 9.802 / 100.498756)],
)
def test_the_printed_errors_are_met(model, order, method, printed, step):
    assert loworder.reduce(model, order, method=method, step=step, effort=EFFORT[step]).relative_error <= printed


def test_the_gas_turbine_from_start_to_end():
    autm = loworder.load(data_file("control/autm.mat"))
    result = loworder.reduce(autm, 4, method="h2-lmi")
    assert_allclose(np.array(result.history[:2]) / loworder.norm(autm, "h2"), [0.15231, 0.15171], atol=5e-6)
    assert result.relative_error <= 0.13494 and result.status == "converged"


@pytest.mark.parametrize(("norm", "dt", "step"), [("l2", None, "closed-form"), ("l2linf", 0.1, "sdp")])
def test_the_peak_methods_agree_with_direct_descent(norm, dt, step):
    g = random_system(1, 5, 3, 2, dt, feedthrough=True)
    result = loworder.reduce(g, 2, method=f"{norm}-lmi", step=step, effort=EFFORT[step])
    assert result.error < 0.99 * result.history[0]
    assert_allclose(result.error, loworder.reduce(g, 2, norm=norm, effort="quick").error, rtol=0.01)


def test_the_start_is_used():
    slow = StateSpace(-0.005, 1, 1)
    assert loworder.reduce(KABAMBA, 1, method="h2-lmi", start=slow, effort="quick").history[0] > 99


def test_a_large_model_is_truncated_first_and_measured_whole(monkeypatch):
    monkeypatch.setitem(alternate.STEPS, "closed-form", (alternate.ClosedFormStep, 5, 7, 3))
    g = random_system(0, 12)
    result = loworder.reduce(g, 2, method="h2-lmi", effort="quick")
    assert "truncation to 7 states" in result.notes[0]
    assert_allclose(min(result.history), loworder.distance(g, result, "h2"))
    with pytest.raises(loworder.InputError, match="at most 3 states"):
        loworder.reduce(g, 4, method="h2-lmi")
