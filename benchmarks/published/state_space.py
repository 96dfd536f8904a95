"""The examples of the papers on H2, L2 and L2-Linf reduction, and the best errors known for them."""

from collections.abc import Iterator
from decimal import Decimal
from time import process_time

from common import data_file, table

import loworder
from loworder import StateSpace
from loworder.methods.lmi.starts import subset
from loworder.transforms.balance import balance

MODELS = {
    "Example 1": StateSpace.from_tf([10000, 5000], [1, 5000, 25]),
    "Example 2": StateSpace(
        [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [0, -1 / 8, 1 / 2, 1 / 4]],
        [[1 / 2, -3 / 4], [383 / 2080, 279 / 1040], [1839 / 8320, -1317 / 4160], [1419 / 33280, 99 / 1280]],
        [[1, 0, 0, 0], [1, 1, 0, 0]],
        dt=1.0,
    ),
    "Kabamba": StateSpace([[-0.005, -0.99], [-0.99, -5000]], [1, 100], [1, 100]),
    "Wilson": StateSpace.from_tf([1, 4], [1, 19, 113, 245, 150]),
}
FILES = {"AUTM": "control/autm.mat", "build": "slicot/build.mat"}

# model, balanced states kept, printed relative H2 error
SUBSETS = [
    ("Example 1", (1,), "0.99494"),
    ("Example 1", (2,), "0.0985088"),
    ("Example 2", (1, 2), "0.089277"),
    ("AUTM", (1, 2, 5, 6), "0.26578"),
    ("AUTM", (1, 2, 3, 5), "0.15231"),
    ("AUTM", (1, 2, 3, 5, 8), "0.10831"),
    ("AUTM", (1, 2, 3, 4, 5, 8), "0.078882"),
    ("Wilson", (1, 2, 3), "0.001311"),
    ("Wilson", (1, 2), "0.03938"),
    ("Wilson", (1,), "0.4321"),
]
# model, order, printed improved start, printed end
H2_LMI = [
    ("Example 1", 1, "0.0985086", "0.0985086"),
    ("Example 2", 2, "0.089119", "0.089119"),
    ("AUTM", 4, "0.15171", "0.13494"),
    ("AUTM", 5, "0.10634", "0.078078"),
    ("AUTM", 6, "0.076574", "0.052709"),
]
PROJECTION = [(3, "0.001306"), (2, "0.03929"), (1, "0.42683")]
# model, order, norm, the least error of a search from many starts: relative for H2, else absolute
OPTIMA = [
    *[("Example 1", 1, "h2", 0.09850843), ("Example 2", 2, "h2", 0.08903927), ("Kabamba", 1, "h2", 0.09753297)],
    *[("AUTM", 4, "h2", 0.13481085), ("AUTM", 5, "h2", 0.07799508), ("AUTM", 6, "h2", 0.05247871)],
    *[("Wilson", 3, "h2", 0.00130472), ("Wilson", 2, "h2", 0.03929044), ("Wilson", 1, "h2", 0.426825)],
    *[("Example 2", 2, "l2linf", 0.126721), ("Example 2", 2, "l2", 0.124843)],
    *[("AUTM", 4, "l2linf", 0.530074), ("AUTM", 5, "l2linf", 0.281234), ("AUTM", 6, "l2linf", 0.22371)],
    *[("AUTM", 4, "l2", 0.528253), ("AUTM", 5, "l2", 0.308125), ("AUTM", 6, "l2", 0.236692)],
]


def model(name: str) -> StateSpace:
    return MODELS[name] if name in MODELS else loworder.load(data_file(FILES[name]))


def rounded(value: float, printed: str) -> Decimal:
    return Decimal(value).quantize(Decimal(printed))


def verdict(holds: bool) -> str:
    return "yes" if holds else "NO"


def timed(name: str, order: int, **options: object) -> tuple[loworder.Result, str]:
    original, started = model(name), process_time()
    return loworder.reduce(original, order, **options), f"{process_time() - started:.1f}"


def subsets() -> Iterator[tuple]:
    for name, states, printed in SUBSETS:
        original = model(name)
        kept = subset(balance(original).system, [state - 1 for state in states])
        error = loworder.distance(original, kept, "h2") / loworder.norm(original, "h2")
        yield name, ", ".join(map(str, states)), printed, error, verdict(rounded(error, printed) == Decimal(printed))


def h2_lmi() -> Iterator[tuple]:
    for name, order, start, printed in H2_LMI:
        (closed, fast), (sdp, slow) = (
            timed(name, order, method="h2-lmi", step=step) for step in ("closed-form", "sdp")
        )
        improved = closed.history[1] * closed.relative_error / closed.error
        holds = rounded(max(closed.relative_error, sdp.relative_error), printed) <= Decimal(printed)
        yield (
            name,
            order,
            start,
            improved,
            printed,
            closed.relative_error,
            fast,
            sdp.relative_error,
            slow,
            verdict(holds),
        )


def others() -> Iterator[tuple]:
    for order, printed in PROJECTION:
        result = timed("Wilson", order, method="optimal-projection")[0]
        holds = rounded(result.relative_error, printed) <= Decimal(printed)
        yield "Wilson", order, "optimal-projection", printed, result.relative_error, len(result.history), verdict(holds)
    for method, printed in (("bt", "100.0"), ("l2-lmi", "9.802")):
        result = timed("Kabamba", 1, method=method, norm="l2")[0]
        holds = rounded(result.error, printed) <= Decimal(printed)
        yield "Kabamba", 1, method, printed, result.error, len(result.history) or None, verdict(holds)


def optima() -> Iterator[tuple]:
    for name, order, norm, known in OPTIMA:
        result = timed(name, order, norm=norm)[0]
        unit = result.relative_error / result.error if norm == "h2" else 1.0
        errors = (unit * value for value in (result.truncation_error, result.error, result.lower_bound))
        yield name, order, norm, known, *errors, verdict(unit * result.error <= 1.001 * known)


def times() -> Iterator[tuple]:
    for name, order, method, limit in (
        ("AUTM", 6, "l2-lmi", 10),
        ("AUTM", 6, "l2linf-lmi", 10),
        ("build", 10, "h2-lmi", 60),
    ):
        result, seconds = timed(name, order, method=method)
        yield name, order, method, result.history[0], result.error, seconds, limit, verdict(float(seconds) < limit)


TABLES = [
    ("Subsets of balanced states", "Model, States, Printed, Measured, Equal", subsets),
    ("h2-lmi", "Model, Order, Printed start, Start, Printed end, Closed form, CPU s, SDP, CPU s, Met", h2_lmi),
    ("optimal-projection and l2-lmi", "Model, Order, Method, Printed, Measured, Steps, Met", others),
    ("auto", "Model, Order, Norm, Best known, Truncation, auto, Lower bound, Within 0.1%", optima),
    ("Time of the LMI methods", "Model, Order, Method, Start, End, CPU s, Target, Met", times),
]


def main() -> bool:
    rows: list[tuple] = []
    for title, header, compute in TABLES:
        rows += (new := list(compute()))
        table(title, header.split(", "), new, digits=7)
    return all(row[-1] == "yes" for row in rows)
