from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import loworder
from loworder.drivers import sweep as driver
from loworder.methods.balanced import residualise
from loworder.methods.balanced.truncate import truncate
from loworder.transforms import schur_form

from support import difference, oracle_h2, oracle_hankel_values, oracle_peak, random_system, transfer


def peak(error):
    """An optimised error is so flat that SLICOT can stop just short of its top, which a fine grid then finds."""
    return max(oracle_peak(error), abs(transfer(error, 1j * np.geomspace(1e-3, 1e3, 5000))).max())


@pytest.mark.parametrize(("norm", "oracle", "dt"), [("hinf", peak, None), ("h2", oracle_h2, 0.1)])
def test_sweep_falls_and_stays_above_its_bound(norm, oracle, dt):
    g = random_system(4, dt=dt)
    survey = loworder.sweep(g, [3, 0, 1, 2], norm=norm)
    errors = [result.error for result in survey.values()]
    assert list(survey) == [0, 1, 2, 3]
    assert errors == sorted(errors, reverse=True)
    assert_allclose(errors, [oracle(difference(g, result.model)) for result in survey.values()], rtol=1e-6)
    assert all(0 < result.lower_bound <= result.error for result in survey.values())


def test_sweep_keeps_a_smaller_model_that_is_better(monkeypatch):
    def solve(problem, *_):
        found = loworder.reduce(problem.original, problem.order, method="bt")
        return replace(found, error=1e9) if problem.order == 3 else found

    monkeypatch.setattr(driver, "solve", solve)
    g = random_system(4)
    survey = loworder.sweep(g, [2, 3])
    assert survey[3].model is survey[2].model
    assert_allclose(survey[3].lower_bound, oracle_hankel_values(g)[3], rtol=1e-6)
    assert "uses only order 2" in repr(survey)


def test_sweep_goes_on_from_the_last_model_only_where_it_gains_nothing(monkeypatch):
    calls = []

    def solve(problem, *_):
        calls.append((problem.order, problem.start and problem.start.order))
        found = loworder.reduce(problem.original, problem.order, method="bt")
        return replace(found, error=1e9) if calls[-1] == (3, None) else found

    monkeypatch.setattr(driver, "solve", solve)
    assert loworder.sweep(random_system(4), [1, 2, 3])[3].order == 3
    assert calls == [(1, None), (2, None), (3, None), (3, 2)]


def test_sweep_decomposes_the_model_once(monkeypatch):
    sizes, real_schur = [], schur_form.real_schur
    monkeypatch.setattr(schur_form, "real_schur", lambda A: sizes.append(len(A)) or real_schur(A))
    assert list(loworder.sweep(random_system(5, 80), method="bt")) == list(range(2, 21, 2))
    assert sizes.count(80) == 1


def test_orders_below_the_unstable_poles_fail_alone():
    g = loworder.StateSpace.from_tf([1], np.poly([1, 2, -1, -2, -3]))
    survey = loworder.sweep(g, [1, 3], method="bt")
    assert (survey[1].status, survey[1].model, survey[3].order) == ("failed", None, 3)
    assert min(loworder.sweep(g, method="bt")) == 3
    with pytest.raises(loworder.LoworderError, match="too low"):
        loworder.sweep(g, [0, 1])


def test_ctrl_c_keeps_the_rows_so_far():
    def progress(activity, _):
        if activity.startswith("Order 3"):
            raise KeyboardInterrupt

    with pytest.raises(loworder.Interrupted) as stop:
        loworder.sweep(random_system(4), range(1, 6), method="bt", progress=progress)
    assert list(stop.value.result) == [1, 2]


@pytest.mark.parametrize("orders", [5, [], [1.5], [-1], "12"])
def test_bad_orders(orders):
    with pytest.raises(loworder.InputError):
        loworder.sweep(random_system(4), orders)


def test_compare_ranks_every_applicable_method():
    g = random_system(6, order=5)
    survey = loworder.compare(g, 2, effort="quick")
    found = {name: result for name, result in survey.items() if result.model is not None}
    assert {"auto", "bt", "spa", "hankel"} <= set(found)
    assert not {"weighted-bt", "positive-real-bt"} & set(survey)  # there is no weight, and g is not passive
    errors = [result.error for result in found.values()]
    assert errors == sorted(errors)
    assert_allclose(errors, [peak(difference(g, result.model)) for result in found.values()], rtol=1e-6)


def test_a_method_that_crashes_is_a_row(monkeypatch):
    monkeypatch.setattr(residualise, "residualise", lambda *_: 1 / 0)
    survey = loworder.compare(random_system(6), 2, methods=["spa", "bt"])
    assert [(name, result.status) for name, result in survey.items()] == [("bt", "converged"), ("spa", "failed")]
    assert "ZeroDivisionError" in repr(survey)
    assert survey.records()[1]["error"] is None


@pytest.mark.parametrize("offers", [False, True])
def test_a_method_that_never_ends_does_not_hold_up_the_table(monkeypatch, offers):
    def endless(problem, run):
        if offers:
            run.offer(truncate(problem, run).model, 1.0)
        while True:
            sum(range(100))

    g = random_system(6)
    expected = loworder.reduce(g, 2, method="bt").error
    monkeypatch.setattr(residualise, "residualise", endless)
    row = loworder.compare(g, 2, methods=["spa"], time_limit=0.5)["spa"]
    assert (row.status, row.error) == (("stopped", pytest.approx(expected)) if offers else ("failed", np.inf))
    assert "time limit" in row.notes[-1]


def test_ctrl_c_keeps_the_best_model_of_the_method_that_was_running(monkeypatch):
    def interrupted(problem, run):
        run.offer(truncate(problem, run).model, 1.0)
        raise KeyboardInterrupt

    monkeypatch.setattr(residualise, "residualise", interrupted)
    with pytest.raises(loworder.Interrupted) as stop:
        loworder.compare(g := random_system(6), 2, methods="spa, stochastic-bt")
    (row,) = stop.value.result.values()
    assert_allclose(row.error, peak(difference(g, row.model)), rtol=1e-6)
    assert repr(stop.value.result).splitlines()[2].endswith("interrupted")


def test_one_reason_for_many_failures_is_given_once():
    survey = loworder.compare(loworder.StateSpace(np.diag([1, 2]), [1, 1], [1, 1]), 1, methods="bt,spa,hankel")
    assert repr(survey).count("too low") == 1
    for use in (lambda row: row.to_scipy(), loworder.norm):
        with pytest.raises(loworder.InputError, match=r"no model.*too low"):
            use(survey["bt"])
