"""Time loworder beside SLICOT and pyMOR in one run: python benchmarks/speed.py [sizes] [peers] [sparse]"""

import logging
import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from statistics import geometric_mean

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from common import data_file, table
from threadpoolctl import threadpool_limits

import loworder
from loworder.linalg.threads import threads_for

ORDERS = {"build": 12, "CDplayer": 16, "iss": 20, "beam": 14}
SIZES = {100: (10, 30), 300: (10, 30, 100), 1000: (30,), 3000: (30,)}  # states: the orders to optimise

Arrays = tuple[np.ndarray, ...]


def seconds(job: Callable[..., object], *arguments: object) -> float:
    """The least wall time of up to five runs that fit in a second."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 1:
        started = time.perf_counter()
        job(*arguments)
        times.append(time.perf_counter() - started)
    return min(times)


def slicot_norm(g: Arrays, order: int = 0) -> None:
    from slycot import ab13dd

    n, (p, m) = len(g[0]), g[3].shape
    ab13dd("C", "I", "S", "D", n, m, p, g[0].copy(), np.eye(n), g[1].copy(), g[2].copy(), g[3].copy(), 1e-9)


def slicot_truncation(g: Arrays, order: int) -> None:
    from slycot import ab09ad

    A, B, C, D = g
    _, Ar, Br, Cr, _ = ab09ad("C", "B", "S", len(A), B.shape[1], len(C), A.copy(), B.copy(), C.copy(), nr=order)
    slicot_norm((la.block_diag(A, Ar), np.vstack([B, Br]), np.hstack([C, -Cr]), 0 * D))


def pymor(reductor: str, A: object, B: object, C: object, E: object, order: int) -> None:
    from pymor.basic import BTReductor, IRKAReductor, LTIModel, set_log_levels

    set_log_levels({"pymor": logging.CRITICAL})
    {"bt": BTReductor, "irka": IRKAReductor}[reductor](LTIModel.from_matrices(A, B, C, E=E)).reduce(order)


def irka(g: Arrays, order: int) -> None:
    pymor("irka", *g[:3], None, order)


def ours(**options: str) -> Callable[[Arrays, int], object]:
    """A job on a fresh model, so that nothing is cached from the run before."""
    return lambda g, order: loworder.reduce(loworder.StateSpace(*g), order, **options)


JOBS = {
    "H-infinity norm": ("SLICOT AB13DD", slicot_norm, lambda g, _: loworder.norm(loworder.StateSpace(*g))),
    "truncation with its error": ("SLICOT AB09AD, AB13DD", slicot_truncation, ours(method="bt")),
    "H2, quick": ("pyMOR IRKA", irka, ours(norm="h2", effort="quick")),
    "H2": ("pyMOR IRKA", irka, ours(norm="h2")),
    "H-infinity": ("pyMOR IRKA", irka, ours()),
}


def peers() -> None:
    models = {name: loworder.load(data_file(f"slicot/{name}.mat")) for name in ORDERS}
    work = {name: ((sp.csc_array(g.A).toarray(), g.B, g.C, g.D), ORDERS[name]) for name, g in models.items()}
    import_module("slycot")  # the limit reaches only those BLAS libraries that are loaded
    with threadpool_limits(1):  # the peers' faster setting at these sizes
        theirs = {peer: [seconds(peer, *case) for case in work.values()] for peer in {job[1] for job in JOBS.values()}}

    def rows() -> Iterator[list[object]]:
        for job, (name, peer, product) in JOBS.items():
            mine = [seconds(product, *case) for case in work.values()]
            ratios = [a / b for a, b in zip(theirs[peer], mine, strict=True)]
            cells = (f"{ratio:.2f} ({spent:.2g} s)" for ratio, spent in zip(ratios, mine, strict=True))
            yield [job, name, *cells, geometric_mean(ratios)]

    header = ["job", "peer", *(f"{name}, order {order}" for name, order in ORDERS.items()), "geometric mean"]
    table("The peer's time over ours (our time)", header, rows(), 3)


def sparse() -> None:
    g = loworder.load(data_file("large/rail_20209_c60A.mtx"))
    with threadpool_limits(1):
        theirs = seconds(pymor, "bt", sp.csc_matrix(g.A), g.B, g.C, sp.csc_matrix(g.E), 30)
    mine = seconds(lambda: loworder.reduce(loworder.StateSpace(g.A, g.B, g.C, E=g.E), 30, method="bt"))
    table("Sparse truncation, 20,209 states", ["pyMOR, s", "loworder, s", "ratio"], [[theirs, mine, theirs / mine]], 3)


def structure(n: int) -> Arrays:
    """n / 2 modes over three decades, 2% damping, two inputs and outputs, in a dense orthogonal basis."""
    rng, w = np.random.default_rng(n), np.geomspace(1, 1000, n // 2)
    A = la.block_diag(*(frequency * np.array([[-0.02, 1], [-1, -0.02]]) for frequency in w))
    Q, sizes = la.qr(rng.standard_normal((n, n)))[0], np.repeat(w, 2) ** -0.25
    B, C = sizes[:, None] * rng.standard_normal((n, 2)), sizes * rng.standard_normal((2, n))
    return Q @ A @ Q.T, Q @ B, C @ Q.T, np.zeros((2, 2))


def one_size(n: int) -> list[list[object]]:
    """All jobs run on one model, so each time is what the job adds to the decompositions before it."""
    arrays = structure(n)
    with threads_for(n):
        schur = seconds(la.schur, arrays[0])
    model, rows = loworder.StateSpace(*arrays), []

    def record(job: str, order: int | None, spent: float) -> None:
        rows.append([n, job, order, spent, spent / schur, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024])

    loworder.reduce(structure(10), 2, effort="quick")  # imports are not timed
    started = time.perf_counter()
    loworder.norm(model)
    record("H-infinity norm", None, time.perf_counter() - started)
    first = min(SIZES[n])
    record("truncation", first, loworder.reduce(model, first, method="bt").seconds)
    for norm, name in (("h2", "H2"), ("hinf", "H-infinity")):
        for order in SIZES[n]:
            record(name, order, loworder.reduce(model, order, norm=norm).seconds)
    return rows


def sizes() -> None:
    header = ["states", "job", "order", "seconds", "Schur decompositions", "peak MB so far"]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        table("Dense models of growing size", header, (row for rows in fresh.map(one_size, SIZES) for row in rows), 3)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (sizes, peers, sparse)}  # a child inherits its parent's peak memory
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    for name, part in parts.items():
        if name in (sys.argv[1:] or parts):
            part()
