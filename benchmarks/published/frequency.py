"""Sootla 2012, chapter 2: Tables 2.1 to 2.3 and Example 2.1, and twelve larger cases.

`reference` figures were measured with a separate prototype of the same algorithms. The optimum of a relaxation
is not unique, so an error holds within 10% of its reference; it must also be at or below the printed figure
wherever the reference is. A bound holds within 0.2%.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np
from common import data_file, table

import loworder
from loworder import FrequencyData, Result, StateSpace
from loworder.analysis.bounds.loewner import loewner_bounds

Figures = Sequence[float | None]

# model, order, and in % of the peak gain: the certified bound and the error of QCO followed by Algorithm 6
LARGER = (
    ("tline", 8, 10.60, 10.61),
    ("tline", 16, 0.4295, 0.4303),
    ("tline", 30, 0.1631, 0.1633),
    ("beam", 4, 1.827, 1.864),
    ("beam", 10, 0.0697, 0.0830),
    ("beam", 20, 4.976e-3, 5.059e-3),
    ("beam", 30, 1.311e-3, 1.336e-3),
    ("beam", 40, 3.255e-4, 3.296e-4),
    ("build", 10, 5.778, 5.858),
    ("build", 30, 0.04987, 0.05123),
    ("iss", 30, 0.01341, 0.01355),
    ("CDplayer", 30, 9.96e-7, 1.035e-6),
)


class Report:
    """Prints tables, and remembers whether every entry has held."""

    def __init__(self) -> None:
        self.holds = True

    def mark(self, text: str, good: bool) -> str:
        self.holds &= bool(good)
        return text if good else f"{text} MISSED"

    def row(self, name: str, found: Sequence[float], reference: Figures, printed: Figures = (), bound: bool = False):
        cells = [name]
        for value, known, paper in zip(found, reference, printed or [None] * len(found), strict=True):
            if bound:
                good = value >= 0.998 * known
            else:
                good = value <= min(1.1 * known, paper if paper and known <= paper else np.inf)
            cells.append(self.mark(f"{value:#.4g} / {known:#.4g}" + (f" ({paper:.2f})" if paper else ""), good))
        return cells


@cache
def channel(name: str, index: int | None = 0) -> StateSpace:
    """A diagonal entry of a benchmark model, or the whole of it."""
    model = loworder.load(data_file(f"slicot/{name}.mat"))
    keep = slice(None) if index is None else [index]
    return StateSpace(model.A, model.B[:, keep], model.C[keep], E=model.E)


def percent(results: Sequence[Result], field: str = "error") -> list[float]:
    return [100 * getattr(result, field) * result.relative_error / result.error for result in results]


def runner(model: StateSpace, orders: Sequence[int]) -> Callable[..., list[Result]]:
    def run(method: str, starts: Sequence[Result] | None = None, **options: object) -> list[Result]:
        pairs = zip(orders, starts or [None] * len(orders), strict=True)
        return [loworder.reduce(model, order, method=method, start=start, **options) for order, start in pairs]

    return run


def sigmas(model: StateSpace, orders: Sequence[int]) -> list[float]:
    return list(100 * loworder.hankel_singular_values(model)[list(orders)] / loworder.norm(model))


def line_samples(model: StateSpace) -> FrequencyData:
    """The transmission line on 100 spaced points and 9 around each resonance."""
    poles = np.linalg.eigvals(np.linalg.solve(model.E, model.A))
    poles = poles[poles.imag > 1e-3 * np.abs(poles)]
    near = poles.imag[:, None] - poles.real[:, None] * [0, -0.5, 0.5, -1, 1, -2, 2, -4, 4]
    omega = np.unique(np.concatenate([np.geomspace(1e9, 1e13, 100), near[near > 0]]))
    return FrequencyData(omega, loworder.response(model, omega))


def loewner_floor(model: StateSpace, orders: Sequence[int]) -> list[float]:
    data = line_samples(model)
    return list(100 * loewner_bounds(data.omega, data.response)[list(orders)] / loworder.norm(model))


def table_2_1(report: Report) -> Iterator[list[str]]:
    line, orders = channel("tline", 1), (8, 13, 16, 18)
    run, row = runner(line, orders), report.row
    yield row("sigma_{k+1}", sigmas(line, orders), (10.577, 3.082, 0.4243, 0.3064), (10.83, 3.16, 0.43, 0.31), True)
    yield row("Loewner bound", loewner_floor(line, orders), (10.572, 3.067, 0.4064, 0.3061), bound=True)
    qco, shmr, hankel = run("qco"), run("shmr"), run("hankel", keep_feedthrough=True)
    proved = (10.604, 3.106, 0.4295, 0.3147)
    yield row("QCO bound, proved", percent(qco, "lower_bound"), proved, (10.87, 3.32, 0.90, 0.41), True)
    yield row("Hankel, D = 0", percent(hankel), (21.217, 6.205, 0.931, 0.632), (21.70, 6.35, 0.95, 0.65))
    yield row("Algorithm 2", percent(run("hankel-refit")), (11.258, 3.209, 0.575, 0.422), (15.70, 4.02, 0.71, 0.47))
    polished = run("shmr-iterative", hankel)
    yield row("Hankel + Algorithm 6", percent(polished), (10.609, 3.116, 0.430, 0.330), (13.70, 3.95, 0.69, 0.43))
    yield row("QCO", percent(qco), (10.611, 3.117, 0.445, 0.331), (11.61, 3.92, 1.16, 0.43))
    yield row("SHMR", percent(shmr), (10.611, 3.118, 0.430, 0.337), (11.27, 3.47, 0.55, 0.42))
    ceilings = zip(percent(shmr, "a_priori_bound"), percent(shmr), strict=True)
    yield ["Theorem 2.1, upper bound", *(report.mark(f"{top:#.4g}", error <= top) for top, error in ceilings)]


def table_2_2(report: Report) -> Iterator[list[str]]:
    line, orders = channel("tline", 1), (1, 2, 3, 4, 5)
    run, row = runner(line, orders), report.row
    printed = (51.19, 33.50, 33.50, 21.16, 21.16)
    yield row("sigma_{k+1}", sigmas(line, orders), (49.991, 32.715, 32.715, 20.667, 20.667), printed, True)
    printed = (51.20, 33.51, 33.51, 21.18, 21.18)
    yield row("SHMR", percent(run("shmr")), (50.002, 32.730, 32.735, 20.691, 20.685), printed)
    passive, printed = run("shmr", passive="positive-real"), (51.20, 33.51, 33.52, 21.18, 22.02)
    yield row("SHMR, positive real", percent(passive), (50.002, 32.736, 32.726, 20.708, 20.678), printed)


def table_2_3(report: Report) -> Iterator[list[str]]:
    line, orders = channel("tline", None), (2, 4, 6, 8, 10)
    run, row = runner(line, orders), report.row
    printed = (33.50, 21.17, 16.78, 10.84, 7.29)
    yield row("sigma_{n+1}", sigmas(line, orders), (32.720, 20.672, 16.393, 10.587, 7.123), printed, True)
    yield row("Loewner bound", loewner_floor(line, orders), (32.577, 20.250, 16.157, 10.519, 7.045), bound=True)
    shmr, printed = run("shmr"), (51.19, 33.50, 33.50, 21.16, 21.16)
    yield row("Algorithm 7", percent(shmr), (50.00, 32.79, 33.31, 20.68, 20.70), printed)
    polished, printed = run("shmr-iterative", shmr), (51.17, 33.50, 21.17, 16.91, 14.55)
    yield row("Algorithms 7 + 8", percent(polished), (50.00, 32.73, 20.68, 16.42, 16.49), printed)
    hankel, printed = run("hankel", keep_feedthrough=True), (65.45, 41.35, 32.80, 21.18, 14.65)
    yield row("Hankel, D = 0", percent(hankel), (65.449, 41.355, 32.799, 21.186, 14.257), printed)
    yield row("Algorithm 2", percent(refits := run("hankel-refit")), (32.790, 20.788, 16.728, 11.196, 8.046))
    yield row("Algorithms 2 + 8", percent(run("shmr-iterative", refits)), (32.744, 20.695, 16.415, 10.607, 7.132))


def active_constraint(report: Report) -> Iterator[list[str]]:
    run = runner(StateSpace.from_tf([6], [1, 6, 11, 6]), (1, 2))
    qco, steps = run("qco", passive="positive-real"), run("shmr-iterative", passive="positive-real")
    yield report.row("QCO, no constraint", [result.error for result in run("qco")], (0.16009, 0.012668))
    yield report.row("QCO, positive real", [result.error for result in qco], (0.2697, 0.2437))
    yield report.row("Algorithm 6, positive real", [result.error for result in steps], (0.2697, 0.21470))
    yield ["bound, proved", *(f"{result.lower_bound:#.4g}" for result in qco)]


def all_pass(angles: Sequence[float]) -> FrequencyData:
    theta, poles = np.linspace(0, np.pi, 300), 0.96 * np.exp(1j * np.array([*angles, *np.negative(angles)]))
    z = np.exp(1j * theta)[:, None]
    return FrequencyData(theta, np.prod((1 - z * poles.conj()) / (z - poles), axis=1), dt=1)


def example_2_1(report: Report) -> Iterator[list[str]]:
    """The Loewner start is already exact here, so each method also runs from poles that know nothing of the data."""
    data = [all_pass((0.11, 0.13, 0.14, *rest)) for rest in ((3.1, 3.11, 3.14), (1.57,) * 3)]
    blind = StateSpace(np.diag(np.linspace(-0.9, 0.9, 12)), np.ones((12, 1)), np.ones((1, 12)), dt=1)
    for method, printed in (("qco", "about 0.1"), ("shmr", "< 0.01")):
        for name, start in (("Loewner start", None), ("12 real poles", blind)):
            results = [loworder.reduce(samples, 12, method=method, start=start) for samples in data]
            # A search ends at a level of 1e-10. The history shows that it did begin at the given start.
            cells = [
                (r.error, r.error < 1e-11 if start is None else r.error < 1e-10 and r.history[0] > 0.9) for r in results
            ]
            yield [f"{method.upper()}, {name}", printed, *(report.mark(f"{error:.1e}", good) for error, good in cells)]
    bounds = [loworder.reduce(samples, 11, method="qco").lower_bound for samples in data]
    yield ["bound at order 11 (the best error is 1)", "", *(report.mark(f"{b:.4f}", 0.997 < b <= 1) for b in bounds)]


def larger_cases(report: Report) -> Iterator[list[object]]:
    for name, order, bound, error in LARGER:
        result = loworder.reduce(channel(name, int(name == "tline")), order, method="shmr-iterative")
        (found,), (proved,) = percent([result]), percent([result], "lower_bound")
        yield [
            f"{name} {order}",
            report.mark(f"{proved:#.4g} / {bound:#.4g}", proved >= 0.99 * bound),
            report.mark(f"{found:#.4g} / {error:#.4g}", found <= 1.02 * error),
        ]


def main() -> bool:
    report, cells = Report(), "loworder / reference (printed), in % of the peak gain"
    table(f"Table 2.1: {cells}", ["order", "8", "13", "16", "18"], table_2_1(report))
    table(f"Table 2.2: {cells}", ["order", *"12345"], table_2_2(report))
    table(f"Table 2.3: {cells}", ["order", "2", "4", "6", "8", "10"], table_2_3(report))
    table("An active positive-real constraint: loworder / reference", ["order", "1", "2"], active_constraint(report))
    table("Example 2.1: absolute errors at order 12", ["", "printed", "H1", "H2"], example_2_1(report))
    table("Larger cases: loworder / reference, in %", ["model, order", "proved bound", "error"], larger_cases(report))
    return report.holds
