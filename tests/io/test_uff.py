import numpy as np
import pytest
import pyuff
from numpy.testing import assert_allclose

import loworder
from loworder import InputError

from support import data_file

HERTZ, VALUES = np.array([10.0, 12, 14]), np.array([1 - 2j, -3 - 4j, 0.5j])


def dataset(node=1, reference=1, kind=4, even=1, double=False, order="", count=3, quantity=18, scale=1):
    """One dataset 58, or 58b with a byte `order`, in the fixed columns of the specification."""
    table = np.column_stack([HERTZ, scale * VALUES.real, scale * VALUES.imag])[:, even:]
    if order:
        data = table.astype(f"{order}f{8 if double else 4}").tobytes()
        head = f"    58b{'<>'.index(order) + 1:6}{2:6}{11:12}{len(data):12}"
    else:
        head, data = "    58", "".join(f"{value:11.4E}" for value in table.ravel()).encode() + b"\n"
    points = f"{kind:5}{0:10}{0:5}{0:10} {'left wing':10}{node:10}{-3:4} {'':10}{reference:10}{1:4}"
    sizes = f"{6 if double else 5:10}{count:10}{even:10}{10:13.5E}{2:13.5E}{0:13.5E}"
    axes = [f"{value:10}    0    0    0 {'NONE':20} NONE" for value in (quantity, 12, 13, 0)]
    return "\n".join(["    -1", head, "-1", *["NONE"] * 4, points, sizes, *axes, ""]).encode() + data + b"    -1\n"


@pytest.fixture
def loaded(tmp_path):
    def load(raw, **options):
        (tmp_path / "a.uff").write_bytes(raw)
        return loworder.load(tmp_path / "a.uff", **options)

    return load


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("58_dam0.unv", (26, 1)),
        ("58b_binary.frf", (1, 1)),
        ("58_accelerance.uff", (1, 3)),
        ("58_non_ascii_header.uff", (1, 1)),
    ],
)
def test_public_files_equal_pyuffs_reading(name, shape):
    data, theirs = loworder.load(path := data_file(f"measured/uff{name}")), pyuff.UFF(str(path)).read_sets()
    theirs = [theirs] if isinstance(theirs, dict) else theirs
    assert data.response.shape[1:] == shape
    assert_allclose(data.omega, 2 * np.pi * theirs[0]["x"])
    assert_allclose(data.response.reshape(len(data.omega), -1).T, [each["data"] for each in theirs])


@pytest.mark.parametrize("order", ["", "<", ">"])
@pytest.mark.parametrize("even", [0, 1])
@pytest.mark.parametrize("double", [False, True])
def test_every_layout_of_the_numbers(loaded, order, even, double):
    data = loaded(dataset(even=even, double=double, order=order))
    assert_allclose(data.omega, 2 * np.pi * HERTZ)
    assert_allclose(data.response.ravel(), VALUES)


def test_points_make_a_matrix_and_other_datasets_are_left_out(loaded):
    others = b"    -1\n   151\nmodel\n    -1\n" + dataset(kind=1, order="<")
    functions = [dataset(node, source, scale=node * source) for source in (1, 2) for node in (5, 7)]
    data = loaded(others + b"".join(functions))
    assert (data.output_names, data.input_names) == (("5-Z", "7-Z"), ("1+X", "2+X"))
    assert_allclose(data.response[0], VALUES[0] * np.array([[5, 10], [7, 14]]))
    assert data.notes == ("2 datasets that are not frequency responses were left out.",)
    assert loaded(b"".join(functions[:3]), outputs="5-Z/2+X").response[0] == 10 * VALUES[0]


def test_an_unknown_abscissa_needs_a_unit(loaded):
    with pytest.raises(InputError, match="--unit"):
        loaded(dataset(quantity=0))
    assert_allclose(loaded(dataset(quantity=0), unit="rad/s").omega, HERTZ)


@pytest.mark.parametrize(
    ("raw", "words"),
    [
        (dataset()[:-20], "Line 14: .*cut off"),
        (dataset(order="<")[:-20], "Line 13: 24 bytes"),
        (dataset(count=4), "Line 9: 4 points need 8 numbers"),
        (dataset(count=1), "Line 9: 1 points need 2 numbers"),
        (dataset().replace(b"-2.0000E", b"-2.00x0E"), "Line 14: .*not a number"),
        (dataset(kind=1), "None of its 1 datasets"),
        (b"hello\n", "Line 1: a line with -1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_gives_the_line_and_the_cause(loaded, raw, words):
    with pytest.raises(InputError, match=words):
        loaded(raw)
