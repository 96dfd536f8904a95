import numpy as np
import pytest
import scipy.signal
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from loworder import FrequencyData, InputError, ParametricModel, StateSpace


def lag(theta):
    return StateSpace(-theta[0], 1, 1)


def test_affine_sums_its_terms_and_stays_sparse():
    A = [sp.eye_array(3) * -2, None, np.diag([1.0, 0, 0])]
    family = ParametricModel.affine(
        A, [np.ones((3, 1)), np.eye(3, 1), None], [1, 2, 3], bounds=[(1, 9), (0, 1)], names=["w", "h"],
        coefficients=lambda theta: [1 / theta[0], theta[0] * theta[1]], dt=0.5, input_names=["force"],
    )  # fmt: skip
    member = family.at([4, 0.25])
    assert sp.issparse(member.A) and (member.dt, member.input_names) == (0.5, ("force",))
    assert_array_equal(member.A.toarray(), np.diag([-1, -2, -2]))
    assert_array_equal(member.B.ravel(), [1.25, 1, 1])
    assert (family.order, family.inputs, family.outputs, family.degree) == (3, 1, 1, None)


def test_affine_copies_the_callers_matrices():
    A = [-np.eye(2), np.eye(2)]
    family = ParametricModel.affine(A, [1, 1], [1, 1], bounds=(0, 0.5))
    A[1] *= 100
    assert_array_equal(family.at(0.5).A, -0.5 * np.eye(2))


def test_unit_coordinates_follow_the_scales():
    box = ParametricModel(lag, [(1, 1e4), (-3, 1)], scales=["log", "linear"]).box
    assert_allclose(box.value(np.array([0.5, 0.5])), [1e3, 0], atol=1e-12)
    assert_allclose(box.unit(np.array([10, -3])), [-0.5, -1])
    assert box.value(np.ones(2)).tolist() == [1e4, 1]


@pytest.mark.parametrize("make", [lambda t: (-t, 1, 1, 0), lambda t: scipy.signal.StateSpace(-t, 1, 1, 0)])
def test_a_function_may_return_matrices_or_a_foreign_model(make):
    assert ParametricModel(make, (1, 2)).at(1.5).A.tolist() == [[-1.5]]


def test_a_finite_set_has_only_its_members():
    models = [FrequencyData([1, 2], [k, k]) for k in (1, 2, 3)]
    family = ParametricModel.from_members(models, [-0.3, 0, 0.4], names="gap")
    assert family.bounds == ((-0.3, 0.4),) and family.order is None
    assert family.at(1e-17) is models[1]
    with pytest.raises(InputError, match=r"gap = 0\.1.*nearest member is at \[0\.0\]"):
        family.at(0.1)


def changing(theta):
    if theta[0] > 0.9:
        return StateSpace(-1, 1, [[1], [2]])
    if theta[0] > 0.8:
        return StateSpace(0.5, 1, 1, dt=1)
    if theta[0] > 0.7:
        return "model.mat"
    return StateSpace(-1 / float(theta[0]), 1, np.nan if theta[0] < 0.2 else 1)


@pytest.mark.parametrize(
    ("theta", "message"),
    [
        (1.5, r"theta = 1\.5 lies outside the box.*\[0, 1\]"),
        (0.95, r"theta = 0\.95 has 2 outputs"),
        (0.85, r"theta = 0\.85 has dt=1"),
        (0.75, r"theta = 0\.75 is a str"),
        (0.1, r"theta = 0\.1: C has a NaN"),
        (0, "failed at theta = 0: ZeroDivisionError"),
        ([0.5, 0.5], "one number for each"),
        (np.nan, "NaN"),
    ],
)
def test_a_bad_member_is_named_by_its_value(theta, message):
    with pytest.raises(InputError, match=message):
        ParametricModel(changing, [(0, 1)]).at(theta)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ParametricModel(lag, [(1, 1)]), "low < high"),
        (lambda: ParametricModel(lag, [(1, 2, 3)]), r"one \(low, high\)"),
        (lambda: ParametricModel(lag, (0, 1), scales="log"), "positive"),
        (lambda: ParametricModel(lag, (1, 2), scales="logarithmic"), "Unknown scale"),
        (lambda: ParametricModel(lag, [(1, 2)] * 2, names=["a", "a"]), "share a name"),
        (lambda: ParametricModel(lag, (1, 2), names=["a", "b"]), "2 entries for 1"),
        (lambda: ParametricModel([lag([1])], (1, 2)), "from_members"),
        (lambda: ParametricModel.affine([np.eye(2)] * 3, [1, 1], [1, 1], bounds=(0, 1)), "3 terms"),
        (lambda: ParametricModel.affine([np.eye(2), np.eye(3)], [1, 1], [1, 1], bounds=(0, 1)), "one shape"),
        (lambda: ParametricModel.from_members([lag([1])] * 3, [1, 2]), "3 models"),
        (lambda: ParametricModel.from_members([lag([1])] * 3, [1, 2, 1]), "Two members have theta = 1"),
        (
            lambda: ParametricModel.from_members([FrequencyData([1], [0], kind=kind) for kind in "SY"], [1, 2]),
            "theta = 2 has kind=Y",
        ),
    ],
)
def test_a_bad_family_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_an_affine_family_is_projected_term_by_term():
    rng = np.random.default_rng(0)
    A, (V, W) = [sp.eye_array(4), rng.standard_normal((4, 4))], rng.standard_normal((2, 4, 2))
    family = ParametricModel.affine(A, rng.standard_normal(4), rng.standard_normal((3, 4)), np.ones(3), bounds=(0, 1))
    full, small = family.at(0.3), family.function.projected(V, W)(np.array([0.3]))
    wanted = {"A": W.T @ (full.A @ V), "B": W.T @ full.B, "C": full.C @ V, "D": full.D, "E": W.T @ V}
    for name, matrix in wanted.items():
        assert_allclose(getattr(small, name), matrix)
