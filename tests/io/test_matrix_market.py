from dataclasses import replace

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_array_equal

import loworder
from loworder import InputError

from support import data_file, random_system

MODEL = random_system(0, 4, 2, 3)
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def write_set(folder, pattern, **matrices):
    for name, matrix in matrices.items():
        with (folder / pattern.format(name, name.lower())).open("wb") as stream:
            scipy.io.mmwrite(stream, matrix)


def test_the_public_set_equals_scipys_reading():
    model = loworder.load(data_file("large/rail_20209_c60C.mtx"))
    for name in "ABCE":
        assert (
            sp.csr_array(getattr(model, name)) != scipy.io.mmread(data_file(f"large/rail_20209_c60{name}.mtx"))
        ).nnz == 0


@pytest.mark.parametrize(
    "pattern", ["{0}.mtx", "beam_c60{0}.mtx", "BEAM.{0}.MTX", "{0}_dam.mtx", "cab_{1}.mtx", "beam.{0}"]
)
def test_any_file_of_a_set_finds_the_others(tmp_path, pattern):
    write_set(tmp_path, pattern, A=sp.coo_array(MODEL.A), B=MODEL.B, C=MODEL.C)
    write_set(tmp_path, "other{0}.mtx", A=np.eye(1), B=np.eye(1), E=np.eye(1))
    for name in "ABC":
        model = loworder.load(tmp_path / pattern.format(name, name.lower()))
        assert_array_equal(model.A.toarray(), MODEL.A)
        assert_array_equal(model.C, MODEL.C)


@pytest.mark.parametrize("store", [np.asarray, sp.coo_array])
@pytest.mark.parametrize("A", [MODEL.A + MODEL.A.T, MODEL.A - MODEL.A.T, np.arange(16).reshape(4, 4)])
def test_triangles_and_integers(tmp_path, store, A):
    write_set(tmp_path, "{0}.mtx", A=store(A), B=MODEL.B)
    assert_array_equal(sp.csr_array(loworder.load(tmp_path / "A.mtx").A).toarray(), A)


def test_scipy_reads_what_is_written_and_no_stale_file_is_used(tmp_path):
    loworder.save(replace(MODEL, E=2 * np.eye(4)), tmp_path / "x.mtx")
    old = (tmp_path / "x.B.mtx").read_bytes()
    loworder.save(MODEL, tmp_path / "x.A.mtx")
    assert_array_equal(scipy.io.mmread(tmp_path / "x.B.mtx"), MODEL.B)
    assert_array_equal(scipy.io.mmread(tmp_path / "x.E.mtx").toarray(), np.eye(4))
    assert loworder.load(tmp_path / "x.mtx").E is None
    (tmp_path / "x.B.mtx").write_bytes(old)
    with pytest.raises(InputError, match=r"x\.B\.mtx: it is from another set"):
        loworder.load(tmp_path / "x.A.mtx")
    loworder.save(loworder.SecondOrder(1, 2, 3, 4), tmp_path / "x.mtx")
    assert loworder.load(tmp_path / "x.mtx").K.item() == 3
    (tmp_path / "x.C.mtx").unlink()
    with pytest.raises(InputError, match="file for C is missing"):
        loworder.load(tmp_path / "x.K.mtx")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BANNER + "2 2 2\n1 1 -1\n2 2 -1,5\n", "Line 4: '-1,5' is not a number"),
        (BANNER + "2 2 2\n1 1 -1\n\n3 2 -1\n", r"Line 5: \(3, 2\) is outside"),
        (BANNER + "2 2 2\n0 0 -1\n1 1 -1\n", "Count from 1"),
        (BANNER + "2 2 3\n1 1 -1\n2 2 -1\n", "Line 2: 3 entries are announced, but 2"),
        (BANNER + "2 2 2\n1 1 -1\n2 2", "Line 4: an entry has 3"),
        (BANNER + "2 2 1\n1 1 nan", "Line 3: 'nan' is not finite"),
        (BANNER + "2 2\n", "Line 2: the numbers of rows"),
        (BANNER.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1\n", "one triangle"),
        (BANNER.replace("real", "complex") + "2 2 1\n1 1 -1 2\n", "A is complex"),
        ("2 2 1\n1 1 -1\n", "Line 1: a banner"),
    ],
)
def test_a_broken_file_gives_the_line_and_the_cause(tmp_path, text, words):
    write_set(tmp_path, "{0}.mtx", B=np.ones((2, 1)))
    (tmp_path / "A.mtx").write_text(text)
    with pytest.raises(InputError, match=words):
        loworder.load(tmp_path / "B.mtx")


def test_a_lone_matrix_and_samples_are_refused(tmp_path):
    write_set(tmp_path, "{0}.mtx", A=MODEL.A)
    with pytest.raises(InputError, match="No such set"):
        loworder.load(tmp_path / "A.mtx")
    with pytest.raises(InputError, match=r"Write a \.mat"):
        loworder.save(loworder.load("example:line"), tmp_path / "x.mtx")
