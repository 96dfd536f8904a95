"""Time and memory for a generated 2-D heat model at order 20, and the speed-up with two workers.

python benchmarks/heat.py [STATES ...]     default: 10000 100000 1000000
python benchmarks/heat.py --workers [STATES]     default: 100000
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import scipy.sparse as sp
from common import table

import loworder
from loworder.linalg import pencil
from loworder.workers import executor_for

ORDER = 20


def heat_model(states: int) -> loworder.StateSpace:
    """The unit square with cold edges, by five-point differences: two heated patches, and two measured ones."""
    k = round(states**0.5)
    line = sp.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(k, k)) * (k + 1) ** 2
    x = np.arange(1, k + 1) / (k + 1)

    def patch(a: float, b: float) -> np.ndarray:
        return np.outer(abs(x - a) < 0.1, abs(x - b) < 0.1).ravel() * 1.0

    B, C = np.column_stack([patch(0.2, 0.3), patch(0.7, 0.8)]), np.array([patch(0.3, 0.35), patch(0.8, 0.4)])
    return loworder.StateSpace(sp.kronsum(line, line), B, C / C.sum(axis=1, keepdims=True))


def measured(states: int) -> list[object]:
    """One row of the table. It runs in a process of its own, so that the peak memory is its own."""
    model, spent, factorise = heat_model(states), [], pencil.splu

    def timed(*arguments: object, **options: object) -> object:
        started = time.process_time()
        factors = factorise(*arguments, **options)
        spent.append(time.process_time() - started)
        return factors

    pencil.splu, started = timed, time.process_time()
    result = loworder.reduce(model, ORDER, method="bt")
    seconds, memory = time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    quality = [result.relative_error, result.lower_bound / result.error]
    return [model.order, *quality, seconds, len(spent), sum(spent), seconds / sum(spent), memory]


def in_own_process(states: int) -> list[object]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measured, states).result()


def speed_up(states: int) -> list[list[object]]:
    """Wall-clock seconds, including the start of the workers."""
    rows: list[list[object]] = []
    for jobs in (1, 2):
        model, started = heat_model(states), time.perf_counter()
        with executor_for(jobs) as executor:
            error = loworder.reduce(model, ORDER, method="bt", executor=executor).error
        seconds = time.perf_counter() - started
        rows.append([jobs, seconds, (rows[0][1] if rows else seconds) / seconds, repr(error)])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("states", nargs="*", type=int)
    parser.add_argument("--workers", action="store_true", help="compare one worker with two")
    options = parser.parse_args()
    if options.workers:
        for states in options.states or [10**5]:
            table(f"Heat model, {states} states", ["workers", "seconds", "speed-up", "error"], speed_up(states), 3)
        return
    header = ["states", "relative error", "bound / error", "CPU s", "factorisations", "their CPU s", "ratio", "peak GB"]
    table("Heat model at order 20", header, map(in_own_process, options.states or [10**4, 10**5, 10**6]), 3)


if __name__ == "__main__":
    main()
