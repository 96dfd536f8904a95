"""Files that earlier releases wrote. They are never regenerated: a new format version adds its own."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import loworder
from loworder.io.formats import FORMATS, find_format
from loworder.io.limits import FORMAT_VERSION

from support import transfer

FIXTURES = Path(__file__).parents[1] / "fixtures"
MODEL = loworder.StateSpace(
    [[-1, 2], [0, -3]], [[1, 0], [1, 2]], [[1, 0], [0.5, 1]], [[0.25, 0], [0, 0]], E=np.diag([2, 4])
)
NAMES = ("left", "right")


@pytest.mark.parametrize("name", ["format1.mat", "format1_v73.mat", "format1.npz", "format1.mtx"])
def test_models(name):
    model = loworder.load(FIXTURES / name)
    assert_allclose(transfer(model, [1j, 2]), transfer(MODEL, [1j, 2]))
    assert (model.dt, model.kind, model.z0.tolist(), model.frequency_unit) == (0.5, "S", [50, 75], "Hz")
    assert model.input_names == model.output_names == NAMES


@pytest.mark.parametrize(
    ("name", "kind", "z0"), [("format1.ts", "S", 75), ("format1.csv", "S", 75), ("format1.s2p", "Z", 50)]
)
def test_responses(name, kind, z0):
    data = loworder.load(FIXTURES / name)
    assert_allclose(data.omega, [0, np.pi, 4 * np.pi])
    assert_allclose(data.response, transfer(MODEL, 1j * data.omega))
    assert (data.kind, data.z0.tolist(), data.input_names) == (kind, [50, z0], NAMES)


def test_other_kinds_of_model():
    model, data = (loworder.load(FIXTURES / f"format1_{name}") for name in ("second_order.mat", "samples.npz"))
    assert [getattr(model, name).item() for name in ("M", "D", "K", "B", "C", "Cv")] == [2, 3, 4, 5, 6, 7]
    assert (data.omega.tolist(), data.response.ravel().tolist()) == ([1, 2], [3 + 4j, 5])


def test_each_format_that_is_written_and_read_has_a_file_of_this_version():
    present = {find_format(path, None, "reader").name for path in FIXTURES.glob(f"format{FORMAT_VERSION}*")}
    assert present == {row.name for row in FORMATS if row.reader and row.writer and row.suffixes}
