from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import loworder
from loworder import InputError
from loworder.systems.channels import select

from support import random_system

MODEL = replace(random_system(0, 3, 4, 4, feedthrough=True), input_names=["Force", "a,b", "1-2", "x"])
OMEGA = [0.5, 2.0]
rng = np.random.default_rng(0)
KINDS = [
    MODEL,
    loworder.FrequencyData(OMEGA, loworder.response(MODEL, OMEGA)),
    loworder.SecondOrder(np.eye(3), np.eye(3), np.eye(3), MODEL.B, MODEL.C, Cv=rng.standard_normal((4, 3))),
]


@pytest.mark.parametrize("model", KINDS)
def test_every_kind_of_model(model):
    found = loworder.response(select(model, inputs=[3, 1], outputs=2), OMEGA)
    assert_allclose(found, loworder.response(model, OMEGA)[:, 1:2, [2, 0]])


@pytest.mark.parametrize(
    ("choice", "columns"),
    [
        ("4,1-3", [3, 0, 1, 2]),
        ("force", [0]),
        ("a,b", [1]),
        ("1-2", [2]),
        (["x", "2"], [3, 1]),
        (np.array([2]), [1]),
        (range(2, 4), [1, 2]),
    ],
)
def test_numbers_ranges_and_names(choice, columns):
    chosen = select(MODEL, inputs=choice)
    assert_allclose(chosen.D, MODEL.D[:, columns])
    assert chosen.input_names == tuple(MODEL.input_names[k] for k in columns)


def test_a_network_stays_one_only_between_the_same_ports():
    network = replace(MODEL, kind="S", z0=[1, 2, 3, 4])
    same, across = select(network, [4, 2], [4, 2]), select(network, 1, 2)
    assert (same.kind, same.z0.tolist(), across.kind, across.z0) == ("S", [4, 2], None, None)
    assert "end in their reference" in same.notes[0]
    assert "not S parameters" in across.notes[0]


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        *[({"inputs": number}, "from 1 to 4") for number in (0, -1, 5, "3-2", "1-999999999")],
        *[({"inputs": items}, "none twice") for items in ([], [1, "force"])],
        *[({"inputs": item}, "number or its name") for item in (1.5, True)],
        ({"inputs": "Forse"}, "Did you mean 'Force'"),
        ({"outputs": "y"}, "have no names"),
    ],
)
def test_refusals(choice, words):
    with pytest.raises(InputError, match=words):
        select(MODEL, **choice)
