"""Seven hard sparse models, reduced from the command line; each reported error is checked by an independent sweep.

python benchmarks/hard_models.py [NAME ...]
"""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp
from common import data_file, table
from scipy.optimize import minimize_scalar
from scipy.sparse.linalg import splu

CASES = {  # name: (folder, order, further arguments, the sweep's range in rad/s)
    "LF10": ("large", 2, ["--keep-structure"], (1, 1e6)),
    "peec": ("slicot", 30, ["--method", "bt"], (1e-3, 1e3)),
    "bips98_606": ("large", 30, ["--method", "bt"], (1e-4, 1e3)),
    "MNA_1": ("slicot", 60, ["--method", "bt"], (1e3, 1e17)),
    "MNA_4": ("slicot", 60, ["--method", "bt"], (1e3, 1e19)),
    "iss12a": ("large", 40, ["--method", "bt"], (0.1, 10)),
    "MNA_5": ("slicot", 40, ["--effort", "quick", "--band", "0.01rad/s:1rad/s"], (0.01, 1)),
}
POINTS = 150


def transfer_function(path: Path):
    """The response of a MAT file by SciPy alone."""
    stored = {name.upper(): value for name, value in scipy.io.loadmat(path).items()}
    M = {
        name: sp.csc_array(stored[name]).astype(float) for name in ("A", "B", "C", "D", "E", "K", "M") if name in stored
    }
    B = M["B"].toarray() + 0j
    C = M.get("C", M["B"].T)
    if "K" in M:
        return lambda s: C @ splu(sp.csc_array(s**2 * M["M"] + s * M["D"] + M["K"])).solve(B)
    E, D = M.get("E", sp.eye_array(len(B))), M["D"].toarray() if "D" in M else 0
    return lambda s: C @ splu(sp.csc_array(s * E - M["A"]), relax=1).solve(B) + D


def resonances(path: Path, band: tuple[float, float]) -> np.ndarray:
    """The frequencies of the lightly damped poles, which a grid would miss; none if there are too many states."""
    stored = scipy.io.loadmat(path)
    if "A" not in stored:
        return np.zeros(0)
    A = sp.csc_array(stored["A"]).astype(float)
    E, shift = sp.csc_array(stored.get("E", sp.eye_array(A.shape[0]))), band[0] ** 0.3 * band[1] ** 0.7
    if len(dynamic := np.flatnonzero(abs(E).sum(axis=0))) > 1500:
        return np.zeros(0)
    values = np.linalg.eigvals(splu(sp.csc_array(shift * E - A)).solve(E[:, dynamic].toarray())[dynamic])
    poles = shift - 1 / values[values != 0]
    return poles.imag[(poles.imag > np.maximum(band[0], 20 * abs(poles.real))) & (poles.imag < band[1])]


def swept(full: Path, reduced: Path, band: tuple[float, float]) -> float:
    """The largest error on a logarithmic grid and at the resonances, with its three highest peaks refined."""
    G, H = transfer_function(full), transfer_function(reduced)

    def error(omega: float) -> float:
        return float(np.linalg.norm(G(1j * omega) - H(1j * omega), 2))

    omega = np.unique([*np.geomspace(*band, POINTS), *resonances(full, band), *resonances(reduced, band)])
    values = np.array([error(w) for w in omega])
    peaks = 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] > values[2:]))
    tops = [
        -minimize_scalar(
            lambda w: -error(w), bracket=tuple(omega[k - 1 : k + 2]), tol=1e-10, options={"maxiter": 30}
        ).fun
        for k in peaks[np.argsort(-values[peaks])[:3]]
    ]
    return max([values.max(), *tops])


def row(name: str) -> list[object]:
    folder, order, arguments, band = CASES[name]
    full, before = data_file(f"{folder}/{name}.mat"), resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    with tempfile.TemporaryDirectory() as scratch:
        reduced = Path(scratch) / "reduced.mat"
        command = [sys.executable, "-m", "loworder", "reduce", full, "--order", str(order), *arguments]
        result = json.loads(subprocess.check_output([*command, "-o", reduced, "--json"]))
        seconds = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
        checked = swept(full, reduced, band)
    figures = [result[key] for key in ("original_order", "order", "error", "error_kind")]
    return [
        name,
        f"`{' '.join(arguments)}`",
        *figures,
        checked,
        result["lower_bound"],
        result["relative_error"],
        seconds,
    ]


if __name__ == "__main__":
    header = ["model", "options", "size", "order", "error", "kind", "sweep", "lower bound", "relative error", "CPU s"]
    table("Hard models", header, map(row, sys.argv[1:] or CASES))
