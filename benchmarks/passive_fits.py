"""Passive fits beside scikit-rf's: python benchmarks/passive_fits.py [files] [bus]

scikit-rf runs `auto_fit` and then `passivity_enforce` with their defaults, and loworder gets the same number of
states. Errors are largest singular values over the samples; gains come from SLICOT; times are CPU seconds.
"""

import resource
import sys
import time
import warnings

import numpy as np
import skrf
import slycot
from common import data_file, table
from skrf.vectorFitting import VectorFitting
from threadpoolctl import threadpool_limits

import loworder

FILES = (
    "ring_slot_measured.s1p",
    "ring_slot.s2p",
    "Clarity_example.S2P",
    "hfss_twoport.s2p",
    "resonator_36mm.s2p",
    "EP2C.S3P",
    "Agilent_E5071B.s4p",
)


def bus(lines: int = 8, points: int = 2000, noise: float = 1e-4) -> loworder.FrequencyData:
    """Coupled lossy lines of 0.8 ns with a skin effect and pad capacitances, from 5 MHz to 10 GHz, as 50 ohm S data."""
    omega = 2 * np.pi * np.linspace(5e6, 10e9, points)
    s, neighbours = 1j * omega[:, None], np.eye(lines, k=1) + np.eye(lines, k=-1)
    coupling, modes = np.linalg.eigh(neighbours)
    series = s * 45e-9 * (1 + 0.12 * coupling) + 0.5 + 4e-5 * np.sqrt(s)
    shunt = s * 15e-12 * (1 - 0.07 * coupling) + 1e-5
    angle, admittance = np.sqrt(series) * np.sqrt(shunt), np.sqrt(shunt) / np.sqrt(series)
    own, across = (
        (modes * values[:, None]) @ modes.T for values in (admittance / np.tanh(angle), admittance / np.sinh(angle))
    )
    rng, identity = np.random.default_rng(0), np.eye(2 * lines)
    Y = 50 * (
        np.block([[own, -across], [-across, own]]) + s[:, :, None] * np.diag(rng.uniform(5e-14, 2e-13, 2 * lines))
    )
    S = np.linalg.solve(identity + Y, identity - Y)
    S += noise * (rng.standard_normal(S.shape) + 1j * rng.standard_normal(S.shape))
    return loworder.FrequencyData(omega, S, kind="S", z0=50)


def judged(A, B, C, D, data: loworder.FrequencyData) -> tuple[float, float]:
    """The error on the samples, and the peak gain over all frequencies."""
    unit = data.omega[-1]
    even = np.sqrt(np.linalg.norm(C) * unit / np.linalg.norm(B))
    A, B, C = A / unit, B * even / unit, C / even
    poles, V = np.linalg.eig(A)
    left, right = C @ V, np.linalg.solve(V, B)
    H = np.array([left / (1j * omega / unit - poles) @ right + D for omega in data.omega])
    error = np.linalg.norm(H - data.response, 2, axis=(1, 2)).max()
    return error, slycot.ab13dd("C", "I", "S", "D", len(A), *D.shape[::-1], A, np.eye(len(A)), B, C, D, 1e-9)[0]


def peer(data: loworder.FrequencyData) -> tuple[int, float, float, float, float]:
    """States, the error of the free fit, the error and gain after enforcement, and the time."""
    frequency = skrf.Frequency.from_f(data.omega / (2 * np.pi), unit="Hz")
    fit, started = VectorFitting(skrf.Network(frequency=frequency, s=np.array(data.response))), time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit.auto_fit()
        free = fit._get_ABCDE()[:4]
        fit.passivity_enforce()
    seconds = time.process_time() - started
    return len(free[0]), judged(*free, data)[0], *judged(*fit._get_ABCDE()[:4], data), seconds


def file_rows():
    for name in FILES:
        data = loworder.load(data_file(f"touchstone/{name}"))
        states, free, error, gain, seconds = peer(data)
        started = time.process_time()
        model = loworder.reduce(data, states, passive=True).model
        ours = time.process_time() - started
        own_error, own_gain = judged(model.A, model.B, model.C, model.D, data)
        passive = ("yes" if value <= 1 + 1e-8 else f"no ({value:.4f})" for value in (gain, own_gain))
        yield name, states, free, error, next(passive), seconds, own_error, next(passive), ours


def bus_rows():
    data, started = bus(), time.process_time()
    result = loworder.reduce(data, 640, passive=True, reciprocal=True)
    seconds, memory = time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    yield 16, 2000, result.order, result.error, "yes" if loworder.is_passive(result.model) else "no", seconds, memory


if __name__ == "__main__":
    parts = sys.argv[1:] or ["bus", "files"]
    with threadpool_limits(1):
        if "bus" in parts:
            table("A generated bus", ("ports", "points", "states", "error", "passive", "seconds", "GB"), bus_rows(), 3)
        if "files" in parts:
            peers = ("scikit-rf: free error", "enforced error", "passive", "seconds")
            table("Public files", ("file", "states", *peers, "loworder: error", "passive", "seconds"), file_rows(), 3)
