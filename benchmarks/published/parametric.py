"""Sootla 2012, Example 3.1 and Table 3.1; the stability proof; and two large families from the MOR benchmarks.

python benchmarks/papers.py parametric runs it all. From the folder benchmarks, python -m published.parametric PART ...
runs some of: table, proof, microthruster, anemometer.
"""

import resource
import sys
from time import process_time

import numpy as np
import scipy.io
import scipy.sparse as sp
from common import data_file, table
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

import loworder
from loworder import ParametricModel, StateSpace
from loworder.analysis.family_stability import prove_stable
from loworder.systems.box import Box
from loworder.systems.explicit import Explicit

ZERO = 1e-4  # what a printed 0 must be below
PRINTED = {
    "qco": {1: 0.441, 2: 0.025, 4: 0},
    "shmr": {1: 0.0337, 2: 0, 4: 0},
    "shmr-iterative": {1: 0.0557, 2: 0, 4: 0},
}


def _denominator(theta: float) -> np.ndarray:
    return np.polymul([1, 2 * (0.1 + 0.9 * theta), 1], [1, 6 * (1 - 0.9 * theta), 9])


def _grid_error(model: ParametricModel) -> float:
    """Against the closed form, on 51 values and 800 frequencies."""
    omega, worst = np.append(0, np.geomspace(1e-2, 1e3, 799)), 0.0
    for theta in np.linspace(0, 1, 51):
        exact = 9 / np.polyval(_denominator(theta), 1j * omega)
        worst = max(worst, np.abs(exact - loworder.response(model.at(theta), omega)[:, 0, 0]).max())
    return float(worst)


def example() -> bool:
    family, held = ParametricModel(lambda theta: StateSpace.from_tf([9], _denominator(theta[0])), [(0, 1)]), []

    def row(method: str, order: int, degree: int, limit: float | None, **options: int) -> list[object]:
        started = process_time()
        result = loworder.reduce(family, order, degree=degree, method=method, **options)
        seconds, on_grid = process_time() - started, _grid_error(result.model)
        level = None if method == "auto" else min(result.history)
        reached = level if order == 4 and level is not None else result.error
        held.append(result.stable and on_grid <= 1.01 * result.error + 1e-6 and (limit is None or reached <= limit))
        name = method + "".join(f", {key}={value}" for key, value in options.items())
        figures = [level, result.error, on_grid, "yes" if held[-1] else "NO", f"{seconds:.1f}"]
        return [name, degree, PRINTED.get(name, {}).get(degree) if order == 4 else result.lower_bound, *figures]

    header = ["level", "error", "error on the grid", "holds", "CPU s"]
    cases = [
        (method, 4, degree, figure or ZERO, {}) for method, own in PRINTED.items() for degree, figure in own.items()
    ]
    cases += [("shmr-iterative", 4, 1, ZERO, {"dominant": 1}), ("auto", 4, 1, ZERO, {})]
    table("Table 3.1: order 4", ["method", "degree", "printed", *header], (row(*c[:4], **c[4]) for c in cases), 3)
    cases = [
        (method, 2, degree, 0.217 if degree == 2 else None)
        for method in ("shmr-iterative", "auto")
        for degree in (1, 2)
    ]
    table("Example 3.1: order 2", ["method", "degree", "lower bound", *header], (row(*case) for case in cases), 5)
    return all(held)


def proof() -> bool:
    rows = []
    for shift in (-0.0004, 0.0004):
        damping = np.polynomial.Polynomial([0.55**2 + shift, -1.1, 1]).convert([0, 1], np.polynomial.Chebyshev).coef
        system = np.zeros((3, 3, 3))
        system[0], system[:, 1, 1] = [[0, 1, 0], [-1, 0, 1], [1, 0, 0]], -damping
        model = Explicit.plain(Box.of([(0, 1)]), np.arange(3)[:, None], system, 2)
        tenths = all(np.linalg.eigvals(model([theta]).A).real.max() < 0 for theta in np.linspace(0, 1, 11))
        proved, witness, parts = prove_stable(model)
        rows.append([shift, tenths, proved, None if witness is None else float(witness[0]), parts])
    header = ["c", "stable at every tenth", "proved", "unstable at", "parts"]
    table("The proof on s^2 + ((theta - 0.55)^2 + c) s + 1", header, rows)
    return rows[0][1:3] == [True, False] and 0.53 < (rows[0][3] or 0) < 0.57 and rows[1][2]


def _direct(member: StateSpace, omega: np.ndarray) -> np.ndarray:
    """The response by one sparse factorisation for each frequency, in the ordering that suits these models best."""
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01, "relax": 1, "options": {"SymmetricMode": True}}
    pencils = (sp.csc_array(1j * frequency * member.E - member.A) for frequency in omega)
    return np.array([member.C @ splu(pencil, **options).solve(member.B + 0j) for pencil in pencils])


def _large(name: str, family: ParametricModel, order: int, target: float, count: int, omega: np.ndarray) -> bool:
    started = process_time()
    result = loworder.reduce(family, order)
    seconds = process_time() - started
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    ends = [family.box.value(np.full(len(family.box), end)) for end in (-1, 1)]
    gain = max(np.linalg.norm(_direct(family.at(theta), omega[:1])[0], 2) for theta in ends)
    worst, clocks = 0.0, np.zeros(2)
    for theta in family.box.value(np.random.default_rng(0).uniform(-1, 1, (count, len(family.box)))):
        times = [process_time()]
        full = _direct(family.at(theta), omega)
        times.append(process_time())
        small = loworder.response(result.model.at(theta), omega)
        clocks += np.diff([*times, process_time()])
        worst = max(worst, np.linalg.norm(full - small, 2, axis=(1, 2)).max() / gain)
    rows = [
        ("states", f"{family.order} to {result.order}", ""),
        ("relative error, as reported", result.relative_error, f"below {target:g}"),
        (f"at {count} random values and {len(omega)} frequencies", float(worst), f"below {target:g}"),
        ("relative lower bound", result.lower_bound / result.error * result.relative_error, ""),
        ("proved stable", "yes" if result.stable else "NO", "yes"),
        ("CPU seconds to build", round(seconds), "below 600"),
        ("peak memory of the process, GB", float(gigabytes), "below 4"),
        ("a sweep at a new value, times faster", round(clocks[0] / clocks[1]), "100 or more"),
    ]
    table(name, ["figure", "measured", "target"], rows, 2)
    print("\n" + " ".join(result.notes))
    accurate = max(worst, result.relative_error) < target and result.stable
    return bool(accurate and seconds < 600 and gigabytes < 4 and clocks[0] >= 100 * clocks[1])


def microthruster() -> bool:
    held = scipy.io.loadmat(data_file("large/microthruster.mat"))
    A = [held["A"], -held["Atop"], -held["Abottom"], -held["Aside"]]
    family = ParametricModel.affine(A, held["B"], held["C"], E=held["E"], bounds=[(1, 1e4)] * 3, scales="log")
    return _large("Microthruster", family, 20, 1e-3, 50, np.append(0, np.geomspace(1e-2, 1e6, 17)))


def anemometer() -> bool:
    held = scipy.io.loadmat(data_file("large/anemometer_1p.mat"))
    A = [held["A1"], held["A2"] - held["A1"]]
    family = ParametricModel.affine(A, held["B"], held["C"], E=held["E"], bounds=[(0, 1)])
    return _large("Anemometer", family, 30, 1e-2, 5, np.append(0, np.geomspace(10, 1e6, 11)))


PARTS = {"table": example, "proof": proof, "microthruster": microthruster, "anemometer": anemometer}


def main(*names: str) -> bool:
    with threadpool_limits(1):
        held = [PARTS[name]() for name in names or PARTS]
    return all(held)


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
