"""Sootla 2012, chapters 4 and 5: the nu-gap, controllers in their loops, and a block diagram.

`reference` figures are the best local optima found by a separate prototype from many starts. A result holds if it
is within 1% of its reference and not above the printed figure.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
from common import data_file, table

import loworder
from loworder import Result, SolverError, StateSpace
from loworder.linalg.riccati import riccati
from loworder.systems.algebra import add

tf = StateSpace.from_tf
Rows = Iterator[Sequence[object]]  # the last cell says whether the row holds

# order: the printed bound, the printed result of Algorithm 14, the reference
TABLE_4_1 = {
    1: (0.360, 0.379, 0.37010),
    2: (0.060, 0.112, 0.11168),
    3: (0.058, 0.062, 0.05894),
    4: (0.0098, 0.0187, 0.01853),
}
# order: Table 5.1 (Algorithm 15) and its reference; Table 5.2 (Algorithm 15, and its best entry) and its reference
FOUR_DISKS = {
    2: (0.98, 0.8374, 1.34, 1.34, 1.2438),
    3: (0.68, 0.5551, 1.34, 1.34, 1.1920),
    4: (0.34, 0.2182, 1.21, 1.19, 1.1669),
    5: (0.31, 0.2180, 1.23, 1.19, 1.1301),
    6: (0.17, 0.1204, 1.20, 1.19, 1.1298),
    7: (0.14, 0.1203, 1.20, 1.19, 1.1267),
}
EXTENDED = {2: 9.562, 3: 2.582, 4: 0.8245, 5: 0.7256, 6: 0.3309, 7: 0.2811}


def timed(work: Callable[..., Result], *arguments: object, **options: object) -> tuple[Result, float]:
    started = time.process_time()
    return work(*arguments, **options), round(time.process_time() - started, 1)


def loop(name: str) -> tuple[StateSpace, StateSpace]:
    plant, controller = (loworder.load(data_file(f"control/{name}_{part}.mat")) for part in ("plant", "controller"))
    return plant, controller


def classical(plant: StateSpace, controller: StateSpace, order: int, method: str, field: str = "error") -> float | str:
    try:
        return getattr(loworder.reduce_controller(plant, controller, order, method=method), field)
    except SolverError:
        return "unstable"


def beats(error: float, *rivals: float | str) -> bool:
    return all(isinstance(rival, str) or error <= rival for rival in rivals)


def example_4_1() -> Rows:
    first, third = tf([100], [1, 1]), tf([100], [1, -1])
    second = tf([100], np.polymul([1, 1], [0.025**2, 0.05, 1]))
    for name, a, b, reference in (
        ("P1, P3", first, third, 0.019998),
        ("P1, P2", first, second, 0.888414),
        ("P2, P3", second, third, 0.883486),
    ):
        gap = loworder.distance(a, b, "nugap")
        yield name, reference, gap, abs(gap - reference) < 1e-6


def gaps(model: StateSpace, references: dict[int, float]) -> Rows:
    for order, reference in references.items():
        truncated = loworder.reduce(model, order, method="coprime")
        (cones, slow), (best, fast) = (
            timed(loworder.reduce, model, order, norm="nugap", method=m) for m in ("nugap-sdp", "auto")
        )
        holds = max(cones.error, best.error) <= 1.01 * reference
        yield order, best.lower_bound, truncated.error, reference, cones.error, slow, best.error, fast, holds


def table_4_1() -> Rows:
    beam = loworder.load(data_file("slicot/beam.mat"))
    scaled = replace(beam, C=beam.C / loworder.norm(beam))
    for order, *cells, holds in gaps(scaled, {order: row[2] for order, row in TABLE_4_1.items()}):
        bound, printed, _ = TABLE_4_1[order]
        yield (
            order,
            bound,
            printed,
            *cells,
            holds and max(cells[3], cells[5]) <= printed and abs(cells[0] / bound - 1) < 0.01,
        )


def table_5_1() -> Rows:
    plant, controller = loop("fourdisk")
    for order, (printed, reference, *_) in FOUR_DISKS.items():
        best, seconds = timed(loworder.reduce_controller, plant, controller, order, objective="match")
        holds = best.error <= min(printed, 1.01 * reference)
        yield order, printed, reference, classical(plant, controller, order, "closed-loop"), best.error, seconds, holds


def table_5_2() -> Rows:
    plant, controller = loop("fourdisk")
    for order, (*_, printed, least, reference) in FOUR_DISKS.items():
        best, seconds = timed(loworder.reduce_controller, plant, controller, order)
        others = (classical(plant, controller, order, method, "closed_loop_norm") for method in ("enns", "closed-loop"))
        holds = best.closed_loop_norm <= min(least, 1.01 * reference)
        yield order, printed, least, reference, *others, best.closed_loop_norm, seconds, holds


def algorithm_15() -> Rows:
    plant, controller = loop("fourdisk")
    for order, reference in EXTENDED.items():
        found, seconds = timed(
            loworder.reduce_controller, plant, controller, order, method="structured-sdp", objective="extended"
        )
        change = found.history[-1]
        yield order, reference, change, found.error, found.closed_loop_norm, seconds, change <= 1.01 * reference


def plain_loop(plant: StateSpace, controller: StateSpace, orders: Sequence[int]) -> Rows:
    for order in orders:
        best, seconds = timed(loworder.reduce_controller, plant, controller, order)
        rivals = [classical(plant, controller, order, method) for method in ("enns", "closed-loop")]
        yield order, *rivals, best.error, best.stability_margin, seconds, best.stable and beats(best.error, *rivals)


def flutter() -> Rows:
    """The LQG controller of the Boeing 767 with unit weights on outputs and inputs, and unit noise on both."""
    plant = loworder.load(data_file("control/compleib_AC10.mat"))
    A, B, C = plant.A, plant.B, plant.C
    F, L = riccati(A, B, C.T @ C, np.eye(2)).F, riccati(A.T, C.T, B @ B.T, np.eye(2)).F.T
    return plain_loop(plant, StateSpace(A + B @ F + L @ C, L, F), (12, 20, 28, 36))


def three_blocks() -> Rows:
    """The wiring of Figure 5.4. The thesis gives no blocks, so these are our own."""

    def modes(*terms: tuple[float, float, float]) -> StateSpace:
        return reduce(add, [tf([gain * w * w], [1, 2 * damping * w, w * w]) for gain, w, damping in terms])

    G1 = modes((-0.6, 1, 0.3), (-0.15, 3, 0.1), (-0.05, 7, 0.05))
    G2 = modes((0.5, 0.7, 0.5), (0.1, 2.2, 0.15), (0.05, 5, 0.1))
    blocks = {"G1": (G1, "u + y + z2", "z1"), "G2": (G2, "y - z3", "z2"), "G3": (tf([-0.5], [1, 1]), "u + y", "z3")}
    diagram = loworder.Interconnection(blocks, "u", "y", {"y": "z1 + z3"})
    for orders in ({"G1": 2, "G2": 2}, {"G1": 4, "G2": 2}):
        outside = {name: loworder.reduce(diagram.blocks[name], order) for name, order in orders.items()}
        alone = {
            name: loworder.reduce_blocks(diagram, {name: order}).model.blocks[name] for name, order in orders.items()
        }
        rivals = [loworder.distance(diagram, diagram.with_blocks(each)) for each in (outside, alone)]
        cones = loworder.reduce_blocks(diagram, orders, method="structured-sdp")
        best, seconds = timed(loworder.reduce_blocks, diagram, orders)
        yield (
            ", ".join(map(str, orders.values())),
            *rivals,
            cones.error,
            best.error,
            seconds,
            beats(best.error, *rivals),
        )


def main() -> bool:
    U = reduce(add, [tf([2], [1, -1]), tf([3], [1, 5]), tf([2], [1, 0.4, 4]), tf([10], [1, 1, 100])])
    square = tf([[[2], [1]], [[3], [1, 11, 110]]], [[[1, -1], [1, 2]], [[1, 0.4, 4], [1, 2, 101, 100]]])
    gap = ("Bound", "coprime", "Reference", "nugap-sdp", "s", "auto", "s")
    plain = ("Order", "enns", "closed-loop", "auto", "Margin", "s")
    verdicts: list[bool] = []

    def show(title: str, header: Sequence[str], rows: Rows) -> None:
        def marked() -> Rows:
            for *cells, holds in rows:
                verdicts.append(bool(holds))
                yield *cells, "yes" if holds else "NO"

        table(title, (*header, "Holds"), marked())

    show("Example 4.1", ("Pair", "Reference", "Nu-gap"), example_4_1())
    show("Table 4.1", ("Order", "Printed bound", "Printed", *gap), table_4_1())
    show("Plant U", ("Order", *gap), gaps(U, {1: 0.53581, 2: 0.27309, 3: 0.25719, 4: 0.21487}))
    show("Two inputs and outputs", ("Order", *gap), gaps(square, {2: 0.5979, 3: 0.4957, 4: 0.3284, 5: 0.2593}))
    show("Table 5.1", ("Order", "Printed", "Reference", "closed-loop", "auto", "s"), table_5_1())
    show(
        "Table 5.2", ("Order", "Printed", "Best printed", "Reference", "enns", "closed-loop", "auto", "s"), table_5_2()
    )
    show("Algorithm 15", ("Order", "Reference", "Extended change", "Change", "Norm", "s"), algorithm_15())
    show("Madievski and Anderson's loop", plain, plain_loop(*loop("madievski"), range(2, 8)))
    show("Boeing 767 at flutter", plain, flutter())
    show("Three blocks", ("Orders", "Open loop", "Each alone", "structured-sdp", "auto", "s"), three_blocks())
    return all(verdicts)
