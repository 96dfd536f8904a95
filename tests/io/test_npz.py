import os

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal

import loworder
from loworder import InputError


class MakesAFolderWhenUnpickled:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_numpy_and_loworder_read_each_others_archives(tmp_path):
    A = np.asfortranarray([[2, 1], [0, -3]], ">i2")
    np.savez(tmp_path / "theirs.npz", a=A, B=[1, 2], C=[3, 4], dt=0.5, output_names=[b"y"])
    model = loworder.load(tmp_path / "theirs.npz")
    assert (model.A.tolist(), model.dt, model.output_names) == (A.tolist(), 0.5, ("y",))
    loworder.save(plate := loworder.load("example:plate:9"), tmp_path / "ours.npz")
    with np.load(tmp_path / "ours.npz", allow_pickle=False) as stored:
        A = sp.csc_array((stored["A_data"], stored["A_indices"], stored["A_indptr"]), stored["A_shape"])
        assert_array_equal(A.toarray(), plate.A.toarray())
        assert stored["input_names"].tolist() == ["heater1", "heater2"]


def test_nothing_is_unpickled(tmp_path):
    pickled = np.array(MakesAFolderWhenUnpickled(str(tmp_path / "ran")), object)
    np.savez(tmp_path / "a.npz", A=pickled, B=1)
    np.savez(tmp_path / "b.npz", A=-1, B=1, unused=pickled)
    with pytest.raises(InputError, match="A is a pickled"):
        loworder.load(tmp_path / "a.npz")
    assert loworder.load(tmp_path / "b.npz").order == 1
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("indices", "starts"), [([0, 9], [0, 1, 2]), ([0, -1], [0, 1, 2]), ([0, 1], [0, 9, 2]), ([0, 1], [0, 2])]
)
def test_sparse_indices_are_checked_before_compiled_code_sees_them(tmp_path, indices, starts):
    np.savez(tmp_path / "a.npz", A_data=[1, 2], A_indices=indices, A_indptr=starts, A_shape=[2, 2], B=[1, 1])
    with pytest.raises(InputError, match="impossible indices"):
        loworder.load(tmp_path / "a.npz")


def test_a_name_that_is_not_unicode_is_refused(tmp_path):
    np.savez(tmp_path / "a.npz", A=-1, B=1, input_names=np.array([97, 2**31], "<u4").view("<U2"))
    with pytest.raises(InputError, match="damaged"):
        loworder.load(tmp_path / "a.npz")
