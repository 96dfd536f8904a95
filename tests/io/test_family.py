import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import loworder
from loworder import InputError, ParametricModel, StateSpace
from loworder.linalg.chebyshev import exponents
from loworder.systems.box import Box
from loworder.systems.explicit import Explicit

AFFINE = """
output_names = ["left", "right"]
parameter = [{ name = "h", range = [1, 100], scale = "log" }, { name = "w", range = [1, 2] }]
A = [
  { file = "plate.mat" },
  { file = "plate.mat", variable = "Film", factor = -1, times = "h" },
  { file = "edge.mtx", times = { h = 1, w = -2 } },
]
B = { value = [1, 2], times = ["w", "w"] }
C = { file = "plate.mat" }
"""
MEMBERS = """
parameter = { name = "gap" }
member = [{ file = "one.npz", at = { gap = 1 } }, { file = "two.mat", at = { gap = 2.5 } }]
"""


@pytest.fixture
def read(tmp_path):
    scipy.io.savemat(tmp_path / "plate.mat", {"A": -sp.eye(2, format="csc"), "Film": sp.eye(2).tocsc(), "C": np.eye(2)})
    scipy.io.mmwrite(tmp_path / "edge.mtx", sp.coo_array([[0, 1.0], [0, 0]]))
    loworder.save(StateSpace(-1, 1, 1), tmp_path / "one.npz")
    loworder.save(StateSpace(-2, 1, 1), tmp_path / "two.mat")

    def load(text, **options):
        (tmp_path / "family.toml").write_text(text)
        return loworder.load(tmp_path / "family.toml", **options)

    return load


def test_terms_are_summed(read):
    family = read(AFFINE)
    member = family.at([8, 2])
    assert (family.names, family.scales, member.output_names) == (("h", "w"), ("log", "linear"), ("left", "right"))
    assert_array_equal(member.A.toarray(), [[-9, 2], [0, -9]])
    assert_array_equal(member.B, [[4], [8]])


def test_channels_and_the_sample_time_can_be_chosen(read):
    member = read(AFFINE, outputs="right", dt=0.1).at([8, 2])
    assert (member.C.tolist(), member.dt, member.output_names) == ([[0, 1]], 0.1, ("right",))


def test_continuous_time_can_take_the_place_of_the_file_s_sample_time(read):
    family = read("dt = 0.1" + AFFINE, dt=0)
    assert family.dt is None and family.at([8, 2]).dt is None


def test_members_are_read_from_their_files(read):
    family = read(MEMBERS)
    assert family.bounds == ((1, 2.5),) and family.at(2.5).A.tolist() == [[-2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AFFINE.replace('times = "h"', 'times = "2 * h"'), "number 2: Unknown parameter.*not evaluated"),
        (AFFINE.replace("factor = -1", 'factor = "-1"'), "factor must be a number"),
        (AFFINE.replace("factor", "factr"), "Did you mean 'factor'"),
        (AFFINE.replace("Film", "Flim"), "no variable 'Flim'.*Film"),
        (AFFINE.replace("edge.mtx", "none.mtx"), "no file 'none.mtx'"),
        (AFFINE.replace('file = "edge.mtx"', "value = 1"), r"shape is \(1, 1\)"),
        (AFFINE.replace(", range = [1, 2]", ""), "w needs range"),
        (AFFINE.replace("C = ", "D = "), r"no \[\[C\]\]"),
        (AFFINE.replace("value = [1, 2]", "value = [1, 2, 3]"), "B has shape"),
        (AFFINE + "member = []", "not both"),
        (AFFINE + "= 3", "not valid TOML"),
        ("A = 1", "names no parameter"),
        (MEMBERS.replace("gap = 1", "gip = 1"), "one.npz: `at` must give"),
        (MEMBERS.replace("two.mat", "family.toml"), "not another family"),
        (MEMBERS.replace(", at = { gap = 1 }", ""), "`at` is missing"),
    ],
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(InputError, match="family.toml: .*" + message):
        read(text)


def explicit_family(order, dt=None):
    rng = np.random.default_rng(0)
    E = 0.1 * rng.standard_normal((4, order, order)) + np.eye(4)[0][:, None, None] * np.eye(order)
    box, system = Box.of([(1, 9), (0, 1)], names=["h", "width"]), rng.standard_normal((4, order + 2, order + 1))
    model = Explicit(box, exponents(1, 2), system, E, np.array([2, 0.1, 0.2, 0.3]), dt)
    return ParametricModel(model, box.bounds, scales=["log", "linear"], names=box.names, output_names=["a", "b"])


@pytest.mark.parametrize(("name", "format"), [("f.npz", None), ("f.mat", None), ("f.mat", "mat73")])
@pytest.mark.parametrize(("order", "dt"), [(0, None), (1, 0.1), (3, None)])
def test_an_explicit_model_comes_back_the_same(tmp_path, name, format, order, dt):
    family = explicit_family(order, dt)
    loworder.save(family, tmp_path / name, format=format)
    loaded = loworder.load(tmp_path / name)
    assert (loaded.box, loaded.dt, loaded.output_names, loaded.degree) == (family.box, dt, ("a", "b"), 1)
    for matrix in "ABCD":
        assert_array_equal(getattr(loaded.at([2, 0.3]), matrix), getattr(family.at([2, 0.3]), matrix))
    assert_allclose(loworder.load(tmp_path / name, outputs=2).at([2, 0.3]).D, family.at([2, 0.3]).D[1:])


def test_the_saved_arrays_mean_what_the_manual_says(tmp_path):
    family = explicit_family(2)
    loworder.save(family, tmp_path / "f.npz")
    saved = np.load(tmp_path / "f.npz", allow_pickle=False)
    weights = np.cos(saved["term_degrees"] * np.arccos([-0.75, -0.4])).prod(axis=1)
    M, E = (np.tensordot(weights, saved[name], 1) for name in ("system_terms", "E_terms"))
    assert_allclose(E @ family.at([2, 0.3]).A, M[:2, :2])
    assert_allclose(weights @ saved["divisor_terms"] * family.at([2, 0.3]).C, M[2:, :2])


@pytest.mark.parametrize(
    "damage", [{"term_degrees": np.full((4, 2), 1e9)}, {"E_terms": np.ones((3, 2, 2))}, {"divisor_terms": np.zeros(0)}]
)
def test_a_damaged_file_is_refused(tmp_path, damage):
    loworder.save(explicit_family(2), tmp_path / "f.npz")
    np.savez(tmp_path / "g.npz", **{**np.load(tmp_path / "f.npz"), **damage})
    with pytest.raises(InputError, match="again"):
        loworder.load(tmp_path / "g.npz")


@pytest.mark.parametrize("name", ["f.mtx", "f.cir", "f.c", "f.csv", "f.s1p"])
def test_formats_for_one_model_refuse_a_family(tmp_path, name):
    with pytest.raises(InputError):
        loworder.save(explicit_family(2), tmp_path / name)
    assert not list(tmp_path.iterdir())
