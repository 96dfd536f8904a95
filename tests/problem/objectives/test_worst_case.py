import numpy as np
import pytest

import loworder
from loworder import InputError, ParametricModel, StateSpace
from loworder.problem.family.design import fit_points, held_out, validation_points
from loworder.problem.objectives.worst_case import worst_case

from families import two_resonances


def lag(theta):
    return StateSpace(-1 - (theta[0] - 0.3141) ** 2, 1, 1)


def test_norm_and_bounds_of_example_3_1():
    family = ParametricModel(two_resonances, [(0, 1)])
    assert loworder.norm(family) == pytest.approx(4.533, abs=1e-3)
    bounds = [worst_case("hinf").lower_bound(family, order) for order in range(5)]
    assert bounds == pytest.approx([2.5965, 2.2076, 0.21425, 0.05601, 0], rel=1e-4)


def test_the_search_finds_a_worst_value_inside_the_box():
    family, zero = ParametricModel(lag, (0, 1)), StateSpace(-1, 1, 0)
    assert loworder.distance(family, zero) == pytest.approx(1, abs=1e-5)
    assert worst_case("hinf").findings(family, zero)["worst_parameter"] == pytest.approx([0.3141], abs=3e-3)
    assert loworder.norm(family, band=(1, 2)) == pytest.approx(0.5**0.5, abs=1e-5)


@pytest.mark.parametrize("count", [1, 2, 3, 7])
@pytest.mark.parametrize("order", [1, 300])
def test_no_validation_value_is_a_fit_value(count, order):
    family = ParametricModel(lambda theta: (-np.eye(order), np.ones(order), np.ones(order)), [(0, 1)] * count)
    fitted, checked = fit_points(family), validation_points(family)
    assert np.abs(fitted[:, None] - checked).max(axis=2).min() > 0
    assert np.abs(fitted).max() < 1 == np.abs(checked).max()


def test_a_finite_set_keeps_inner_members_from_the_fit():
    values = np.linspace(1, 0, 9)
    family = ParametricModel.from_members([lag([value]) for value in values], values)
    unseen = values[held_out(family)]
    assert len(unseen) == 2 and 0 < unseen.min() < 0.5 < unseen.max() < 1
    assert sorted([*unseen, *family.box.value(fit_points(family))[:, 0]]) == pytest.approx(sorted(values))


def test_an_unstable_member_is_named():
    family = ParametricModel(lambda t: StateSpace.from_tf([1], [1, (t[0] - 0.55) ** 2 - 0.0004, 1]), (0, 1), names="c")
    with pytest.raises(InputError, match=r"c = 0\.5[3-6].*unstable"):
        loworder.reduce(family, order=1)
    assert loworder.norm(family) == np.inf


def test_other_norms_are_refused():
    with pytest.raises(InputError, match="hinf"):
        loworder.norm(ParametricModel(lag, (0, 1)), "h2")


def test_a_peak_on_a_face_of_the_box_is_found():
    def bumps(theta):
        face = np.exp(-30 * theta[0] - 8 * (theta[1] - 0.4) ** 2 - 8 * (theta[2] - 0.6) ** 2)
        return StateSpace(-1, 1, face + 0.6 * np.exp(-30 * ((theta - 0.7) ** 2).sum()))

    family = ParametricModel(bumps, [(0, 1)] * 3)
    assert loworder.distance(family, StateSpace(-1, 1, 0)) == pytest.approx(1, rel=0.02)
