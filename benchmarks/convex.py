"""The speed and memory of the convex methods: python benchmarks/convex.py [cvxpy] [samples]

`cvxpy` sets QCO against a plain form of the same program on the same samples: positivity by the KYP lemma, and
bisection to 0.1% with CVXPY and Clarabel. The peer gets the basis of the Loewner poles, since in monomials its
solver fails at these orders. It is timed for its level alone, and loworder for the whole of `reduce`.
`samples` fits up to 100,000 samples, each size in a process of its own.
"""

import resource
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from time import process_time

import numpy as np
from common import table
from published.frequency import channel
from threadpoolctl import threadpool_limits

import loworder
from loworder import FrequencyData, StateSpace
from loworder.methods.frequency.basis import Basis
from loworder.methods.frequency.loewner import loewner_model

# model, channel, order, and the peer's unit of frequency
CASES = (("tline", 1, 16, 1e11), ("beam", 0, 20, 2.0), ("build", 0, 30, 20.0))


def samples_of(model: StateSpace) -> FrequencyData:
    """150 spaced points, and 7 on each of the 30 strongest resonances; the gain is scaled to 1."""
    A = model.A.toarray() if hasattr(model.A, "toarray") else model.A
    poles = np.linalg.eigvals(A if model.E is None else np.linalg.solve(model.E, A))
    spaced, poles = np.geomspace(abs(poles).min() / 10, abs(poles).max() * 10, 150), poles[poles.imag > -poles.real]
    poles = poles[np.argsort(-np.abs(loworder.response(model, poles.imag)).ravel())[:30]]
    near = poles.imag[:, None] + poles.real[:, None] * [0, -0.5, 0.5, -1, 1, -2, 2]
    omega = np.unique(np.concatenate([[0], spaced, near[near > 0]]))
    return FrequencyData(omega, loworder.response(model, omega) / loworder.norm(model))


def plain_bisection(data: FrequencyData, order: int, unit: float) -> float:
    """The level at which the bisection ends. A failed solve counts as infeasible."""
    import cvxpy as cp

    G, omega = data.response.ravel(), data.omega / unit
    basis = Basis.of_poles(np.linalg.eigvals(loewner_model(omega, data.response, order).A).astype(complex))
    rows, F, g = basis.rows(omega), basis.A, basis.B
    u, even, odd = cp.Variable((order + 1, 1)), cp.Variable(order + 1), cp.Variable(order)
    a, P, slack = rows.real @ u[:, 0], cp.Variable((order, order), symmetric=True), cp.Variable()
    error = cp.vstack([cp.multiply(G.real, a) - rows.real @ even, cp.multiply(G.imag, a) - rows.imag[:, 1:] @ odd])
    positive = cp.bmat([[-F.T @ P - P @ F, u[1:] - P @ g], [(u[1:] - P @ g).T, 2 * u[:1]]]) >> 0
    inverse = cp.Parameter(nonneg=True)
    program = cp.Problem(cp.Minimize(slack), [cp.SOC(a + slack, inverse * error), positive, cp.mean(a) == 1])
    low, high = 0.0, 1.0
    while high - low > 1e-3 * high and high > 1e-8:
        inverse.value = 1 / (level := (low + high) / 2)
        try:
            with warnings.catch_warnings(action="ignore"):
                feasible = program.solve(cp.CLARABEL, max_threads=1) <= 0
        except cp.SolverError:
            feasible = False
        low, high = (low, level) if feasible else (level, high)
    return high


def against_cvxpy(ratios: list[float]) -> Iterator[list[object]]:
    import cvxpy  # noqa: F401  (so that the import is not timed)

    loworder.reduce(StateSpace.from_tf([1], [1, 2, 1]), 1, method="qco")
    for name, index, order, unit in CASES:
        data = samples_of(channel(name, index))
        started = process_time()
        result = loworder.reduce(data, order, method="qco")
        ours = process_time() - started
        level = plain_bisection(data, order, unit)
        theirs = process_time() - started - ours
        ratios.append(theirs / ours)
        yield [f"{name} {order}", len(data.omega), level, result.history[-2], theirs, ours, ratios[-1]]


def fit_samples(count: int) -> tuple[float, float, float]:
    """CPU seconds, the process's peak memory in MB, and bound / error."""
    omega, beam = np.geomspace(1e-3, 1e3, count), channel("beam")
    data = FrequencyData(omega, loworder.response(beam, omega))
    started = process_time()
    result = loworder.reduce(data, 20, method="shmr-iterative")
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return process_time() - started, megabytes, result.lower_bound / result.error


def main() -> int:
    parts, holds = sys.argv[1:] or ["cvxpy", "samples"], True
    if "cvxpy" in parts:
        ratios: list[float] = []
        header = ["model, order", "samples", "CVXPY level", "our level", "CVXPY s", "our s", "ratio"]
        with threadpool_limits(1):
            table("QCO against a plain bisection, CPU seconds on one thread", header, against_cvxpy(ratios), 3)
        holds &= min(ratios) >= 10
    if "samples" in parts:
        counts = (1000, 10_000, 30_000, 100_000)
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            rows = [(count, *found) for count, found in zip(counts, pool.map(fit_samples, counts), strict=True)]
        table("shmr-iterative on the beam at order 20", ["samples", "CPU s", "peak MB", "bound / error"], rows, 3)
        holds &= rows[-1][2] < 1000 and rows[-1][1] < 12 * rows[1][1]
    print(f"\nconvex: {'all holds' if holds else 'a target is missed'}")
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main())
