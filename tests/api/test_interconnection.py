from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import loworder
from loworder import InputError, Interconnection

from loops import tf, total, tracking, tustin
from support import difference, oracle_peak, oracle_stable, random_system, transfer

POINTS = np.array([0.3j, 1 + 2j])
LAG = tf([1], [1, 1])


def modes(*terms):
    return total(*(tf([gain * w * w], [1, 2 * damping * w, w * w]) for gain, w, damping in terms))


def three_blocks(convert=lambda g: g):
    """Sootla 2012, Figure 5.4."""
    G1, G2 = modes((-0.6, 1, 0.3), (-0.15, 3, 0.1)), modes((0.5, 0.7, 0.5), (0.3, 2.2, 0.15))
    blocks = {"G1": (G1, "u + y + z2", "z1"), "G2": (G2, "y - z3", "z2"), "G3": (tf([-0.5], [1, 1]), "u + y", "z3")}
    return Interconnection(
        {name: (convert(g), *ports) for name, (g, *ports) in blocks.items()}, "u", "y", {"y": "z1 + z3"}
    )


def test_three_blocks_solve_their_equations():
    diagram = three_blocks()
    G1, G2, G3 = (transfer(block, POINTS) for block in diagram.blocks.values())
    forward = G1 / (1 - G1 * G2) + G3
    assert_allclose(transfer(diagram.state_space(), POINTS), forward / (1 - forward))
    assert (diagram.order, diagram.inputs, diagram.output_names) == (9, 1, ("y",))


def test_vector_signals_channels_gains_and_an_algebraic_loop():
    P, K = random_system(1, 3, 2, 3, feedthrough=True), random_system(2, 2, 3, 2, feedthrough=True)
    diagram = Interconnection({"P": (P, "u", "y"), "K": (K, "r - y", "u")}, {"r": 2}, ["y", "-2.5e-1*y[1] + r[0]"])
    T = transfer(tracking(P, K), POINTS)
    assert_allclose(transfer(diagram.state_space(), POINTS), np.concatenate([T, [1, 0] - T[:, 1:] / 4], axis=1))
    assert diagram.input_names == ("r[0]", "r[1]")


def test_models_bring_their_own_names_and_gains_take_the_sample_time():
    P = replace(random_system(1, 3, 2, 1, dt=0.1), input_names=("u",), output_names=("y[0]", "y[1]"))
    diagram = Interconnection({"P": P, "pick": ([[1, -1]], "y", "d")}, "u", "d")
    assert diagram.dt == 0.1
    assert_allclose(transfer(diagram.state_space(), POINTS), [[1, -1]] @ transfer(P, POINTS))


@pytest.mark.parametrize(
    ("blocks", "sums", "words"),
    [
        ({"A": (LAG, "r - yy", "y")}, {}, "block 'A': Unknown signal 'yy'. Did you mean 'y'"),
        ({"A": (LAG, "e", "y")}, {"e": "r - q"}, "sum 'e' for block 'A': Unknown signal 'q'"),
        ({"A": (LAG, ["r", "y"], "y")}, {}, "Block 'A' has 1 inputs but takes 2"),
        ({"A": (LAG, "r", ["y", "z"])}, {}, "Block 'A' has 1 outputs but gives 2"),
        ({"A": (np.ones((2, 1)), "r - y", "y")}, {}, "block 'A': 'r - y' adds signals of 1 and 2"),
        ({"A": (LAG, "y[1]", "y")}, {}, "block 'A': 'y' has 1 channels"),
        ({"A": (LAG, "r y", "y")}, {}, "block 'A': 'r y' is not a sum"),
        ({"A": (LAG, "r", "y"), "B": (LAG, "r", "y")}, {}, "block 'B': the signal 'y' has a source"),
        ({"A": (2, "r + z", "y"), "C": (3, "y", "q"), "B": (0.5, "y", "z")}, {}, "through block 'A' and 'B' has"),
        ({"A": (LAG, "e", "y")}, {"e": "f", "f": "e + r"}, "sums e, f form an algebraic loop"),
        ({"A": (LAG, "r", "y"), "B": (tustin(LAG), "y", "z")}, {}, "sample time 0.5 in block 'B'"),
        ({"A": LAG}, {}, "Block 'A' has no names"),
    ],
)
def test_fault_names_its_block(blocks, sums, words):
    with pytest.raises(InputError, match=words):
        Interconnection(blocks, "r", "y", sums)


@pytest.mark.parametrize("method", ["enns", "closed-loop", "structured-sdp"])
def test_each_block_gets_its_order_and_the_others_stay(method):
    diagram = three_blocks(tustin)
    result = loworder.reduce_blocks(diagram, {"G2": 1, "G1": 3}, method=method, effort="quick", stable_blocks=True)
    blocks, whole = result.model.blocks, result.model.state_space()
    assert [block.order for block in blocks.values()] == [3, 1, 1] and (result.order, result.original_order) == (5, 9)
    assert blocks["G3"] is diagram.blocks["G3"] and oracle_stable(whole) and all(map(oracle_stable, blocks.values()))
    assert_allclose(result.error, oracle_peak(difference(whole, diagram.state_space())), rtol=1e-6)


def test_two_blocks_together_beat_each_alone():
    diagram, orders = three_blocks(), {"G1": 2, "G2": 2}
    alone = {name: loworder.reduce_blocks(diagram, {name: 2}, effort="quick").model.blocks[name] for name in orders}
    together = loworder.reduce_blocks(diagram, orders, effort="quick")
    assert together.lower_bound <= together.error < 0.9 * loworder.distance(diagram, diagram.with_blocks(alone))


@pytest.mark.parametrize(
    ("orders", "words"), [({"G4": 1}, "Unknown block 'G4'"), ({"G1": -1}, "order of block 'G1'"), (2, "must map")]
)
def test_bad_orders_are_refused(orders, words):
    with pytest.raises(InputError, match=words):
        loworder.reduce_blocks(three_blocks(), orders)


def test_unstable_diagram_is_refused():
    with pytest.raises(InputError, match="pole at 1"):
        loworder.reduce_blocks(Interconnection({"A": (LAG, "r + 2*y", "y")}, "r", "y"), {"A": 0})
