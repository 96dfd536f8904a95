"""Every kind of input with every option either works, and keeps its promise, or is refused with the reason.

The tests run `auto` with one option at a time. For a method or a norm with all pairs of options as well:
python tests/test_option_pairs.py METHOD[:NORM] ... [--pairs]
"""

import sys
from itertools import combinations

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from scipy.signal import cont2discrete

import loworder
from loworder import FrequencyData, InputError, ParametricModel, SecondOrder, StateSpace

from support import transfer

BAND = (0.2, 3.0)
OMEGA = np.r_[0, np.geomspace(0.02, 20, 60)]


def circuit(loss=1.0):
    """A strictly positive-real model of order 6."""
    A = la.block_diag([[-0.2 * loss, 1], [-1, -0.1]], [[-0.5, 2.5], [-2.5, -0.3]], -0.4, -6)
    B = np.array([1, 0, 0.7, 0, 0.3, 1])
    return StateSpace(A, B, B, 0.05)


def beside(block_A, block_E, B, C):
    g = circuit()
    return StateSpace(
        la.block_diag(g.A, block_A), np.append(g.B, B), np.append(g.C, C), g.D, E=la.block_diag(np.eye(6), block_E)
    )


def discrete():
    g = circuit()
    return StateSpace(*cont2discrete((g.A, g.B, g.C, g.D), 0.15, "bilinear")[:4], dt=0.15)


def rod(n=2500):
    A = n**2 * sp.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)) / 30
    B = np.exp(-8 * np.arange(n) / n) / np.sqrt(n)
    return StateSpace(A, B, B, 0.05)


def masses():
    K = 4 * np.eye(5) - 1.8 * np.eye(5, k=1) - 1.8 * np.eye(5, k=-1)
    return SecondOrder(np.eye(5), 0.2 * np.eye(5) + 0.1 * K, K, np.eye(5, 1), Cv=np.eye(1, 5))


INPUTS = {
    "dense": circuit,
    "discrete": discrete,
    "index 1": lambda: beside(-1, 0, 1, 0.3),
    "improper": lambda: beside(np.eye(2), np.eye(2, k=1), [0, -1], [0.1, 0]),
    "integrator": lambda: beside(0, 1, 0.3, 0.3),
    "large": rod,
    "second order": masses,
    "samples": lambda: FrequencyData(OMEGA, transfer(circuit(), 1j * OMEGA)),
    "discrete samples": lambda: FrequencyData(OMEGA, transfer(discrete(), np.exp(0.15j * OMEGA)), dt=0.15),
    "function": lambda: lambda s: 0.05 + 1 / np.sqrt(s + 0.5),
    "family": lambda: ParametricModel(lambda theta: circuit(theta[0]), [(1, 2)]),
}
OPTIONS = {
    "weights": lambda dt: (StateSpace(-0.5, 1, 0.4, 1, dt=dt), None),
    "band": lambda dt: BAND,
    "keep_dc": lambda dt: True,
    "keep_feedthrough": lambda dt: True,
    "passive": lambda dt: "positive-real",
    "tol": lambda dt: 0.2,
}


def values(model, omega):
    """The response, without loworder where that is cheap."""
    if isinstance(model, ParametricModel):
        model = model.at([1.5])
    if callable(model):
        return model(1j * omega)
    if isinstance(model, StateSpace) and model.order < 50:
        return transfer(model, np.exp(1j * omega * model.dt) if model.dt else 1j * omega).ravel()
    return loworder.response(model, omega).ravel()


def run_pair(kind, names, method="auto", norm=None):
    """The message of a refusal, or None."""
    original = INPUTS[kind]()
    dt = getattr(original, "dt", None)
    options = {"band": (0, 20)} if kind == "function" else {}
    options |= {name: OPTIONS[name](dt) for name in names} | ({} if "tol" in names else {"order": 4})
    try:
        result = loworder.reduce(original, method=method, norm=norm, effort="quick", **options)
    except InputError as refusal:
        assert any(word in str(refusal) for word in (*names, kind, method.removesuffix("-bt"), str(norm))), refusal
        return str(refusal)
    assert 0 <= result.lower_bound <= result.error < np.inf
    assert result.stable == (kind != "integrator") or result.norm == "nugap"  # which may move any pole
    if result.norm == "hinf":
        omega = OMEGA[(BAND[0] < OMEGA) & (BAND[1] > OMEGA)] if "band" in names else OMEGA[1:]
        weight = values(options["weights"][0], omega) if "weights" in names else 1
        assert abs(weight * (values(original, omega) - values(result.model, omega))).max() <= 1.01 * result.error + 1e-9
    if "tol" in names:
        assert result.relative_error <= 0.2
    if "keep_dc" in names:
        slow = np.array([1e-8 * (kind == "integrator")])
        assert values(result.model, slow).real == pytest.approx(values(original, slow).real, rel=1e-6, abs=1e-9)
    if "keep_feedthrough" in names and kind in ("dense", "discrete", "large"):
        assert np.array_equal(result.model.D, original.D)
    if "passive" in names:
        assert values(result.model, np.geomspace(1e-4, 20 if dt else 1e5, 2000)).real.min() >= -1e-8
    return None


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("kind", INPUTS)
def test_auto_honours_each_option_on_each_input(kind, name):
    refusal = run_pair(kind, [name])
    assert (refusal is not None) == (kind == "family" and name in ("keep_dc", "keep_feedthrough", "passive")), refusal


def test_a_function_keeps_its_static_gain_outside_the_band():
    assert run_pair("function", ["band", "keep_dc"]) is None


def test_a_strictly_proper_discrete_model_cannot_be_positive_real():
    assert "D = 0 is zero" in run_pair("discrete samples", ["keep_feedthrough", "passive"])


if __name__ == "__main__":
    import traceback

    sets, counts = (
        [names for size in range(2 + ("--pairs" in sys.argv)) for names in combinations(OPTIONS, size)],
        [0, 0, 0],
    )
    for job in (word for word in sys.argv[1:] if word != "--pairs"):
        for kind, names in ((kind, names) for kind in INPUTS for names in sets):
            try:
                counts[run_pair(kind, names, *job.split(":")) is not None] += 1
            except Exception as fault:
                counts[2] += 1
                frame = traceback.extract_tb(fault.__traceback__)[-1]
                print(
                    f"{job}, {kind}, {names}: {fault!r:.200} at {frame.name}:{frame.lineno} {frame.line:.70}",
                    flush=True,
                )
    print("{} work, {} are refused, {} fail".format(*counts))
    sys.exit(bool(counts[2]))
