"""Properties of every method of the table, in every norm, on hard random models.

The tests run a slice. For many cases: python tests/test_stress.py FIRST LAST [METHOD ...]
"""

import sys
import warnings
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg as la

import loworder
from loworder import StateSpace
from loworder.analysis.hinf_norm import peak_gain
from loworder.methods.row import Input
from loworder.methods.table import METHODS

from hard_models import KINDS, hard_model, in_units
from support import arrays, difference, oracle_stable, swept_peak, transfer

JOBS = [(row, norm) for row in METHODS if Input.STATE_SPACE in row.accepts for norm in row.norms]


def gramian_factor(A, B, discrete):
    """By Smith's doubling on the factor, since a Gramian itself would lose half the digits of a small error."""
    if not discrete:
        shift = np.exp(np.log(abs(la.eigvals(A))).mean()) * np.eye(len(A))
        A, B = la.solve(shift - A, shift + A), la.solve(shift - A, np.sqrt(2 * shift) @ B)
    while abs(A).max() > 1e-18:
        A, B = A @ A, np.linalg.qr(np.hstack([B, A @ B]).T, mode="r").T
    return B


def chordal_peak(g, h, points):
    def graph(values):
        return np.linalg.qr(
            np.concatenate([values, np.broadcast_to(np.eye(g.inputs), (len(points), g.inputs, g.inputs))], 1)
        )[0]

    a, b = graph(transfer(g, points)), graph(transfer(h, points))
    return np.linalg.norm(a - b @ (b.conj().swapaxes(1, 2) @ a), 2, axis=(1, 2)).max()


def oracle(norm, error):
    """The norm of a stable model, computed by SLICOT, SciPy and dense solves."""
    if norm == "hinf":
        # A sweep can miss the top of a nearly flat gain, so loworder may name one more frequency to solve at.
        omega = min(peak_gain(error).omega, 1e30)
        witness = transfer(error, [np.exp(1j * omega * error.dt) if error.dt else 1j * omega])[0]
        return max(swept_peak(error), la.norm(witness, 2))
    A, B, C, D = arrays(error)
    A, (scale, _) = la.matrix_balance(A, permute=False, separate=True)
    B, C = B / scale[:, None], C * scale
    R, L = gramian_factor(A, B, error.dt), gramian_factor(A.T, C.T, error.dt)
    if norm == "hankel":
        return la.norm(L.T @ R, 2)
    if D.any() and not error.dt:
        return np.inf
    return la.norm(np.hstack([B.T @ L, D.T]) if norm == "l2" else np.hstack([C @ R, D]), "fro" if norm == "h2" else 2)


def prepared(row, g, rng):
    """The model as the method needs it, and the options that it requires, for a time scale of 1."""
    options = {}
    if "weights" in row.requires:
        options["weights"] = StateSpace(-0.5, 1, 1, 0.2, dt=g.dt), None
    if "band" in row.requires:
        options["band"] = (0.3, 3.0)
    if "t_end" in row.requires:
        options["t_end"] = 5.0
    if row.name == "qco":
        g = StateSpace(g.A, g.B[:, :1], g.C, g.D[:, :1], dt=g.dt)
    square = {"positive-real-bt": "positive-real", "bounded-real-bt": "bounded-real", "stochastic-bt": None}
    if "passive" in row.requires or row.name in square:
        g = StateSpace(g.A, g.B[:, : g.outputs], g.C[: g.inputs], dt=g.dt)
        size, kind = 1.2 * swept_peak(g), square.get(row.name, rng.choice(["bounded-real", "positive-real"]))
        g = replace(g, C=g.C / size, D=np.eye(g.inputs) * (kind != "bounded-real"))
        options |= {"passive": kind} if kind else {}
    return g, options


def options_in_units(options, time):
    scaled = dict(options)
    if "weights" in options:
        scaled["weights"] = in_units(options["weights"][0], time), None
    if "band" in options:
        scaled["band"] = tuple(time * end for end in options["band"])
    if "t_end" in options:
        scaled["t_end"] = options["t_end"] / time
    return scaled


def check_claims(g, h, result, options, unit):
    """`h` is the result's model in the units of `g`, and `unit` the error that stands for 1 there."""
    error, points = result.error / unit, 1j * np.geomspace(1e-4, 1e4, 400)
    points = (1 + points) / (1 - points) if g.dt else points
    assert 0 <= result.lower_bound <= result.error
    assert not any("failed its check" in note for note in result.notes)
    assert result.stable == oracle_stable(h)
    if result.norm == "nugap":
        assert chordal_peak(g, h, points) <= error * (1 + 1e-4) + 1e-7 <= 1.001
        return
    assert result.stable
    poles = la.eigvals(g.A)
    rounding = 1e-9 + 1e-14 * la.norm(g.A, 2) / (1 - abs(poles) if g.dt else -poles.real).min()  # of A, as G feels it
    noise = rounding * oracle(result.norm, g if g.dt or result.norm == "hinf" else replace(g, D=0 * g.D))
    if "band" in options:
        omega = np.linspace(*options["band"], 200)
        sampled = transfer(difference(g, h), np.exp(1j * omega * g.dt) if g.dt else 1j * omega)
        assert result.norm != "hinf" or np.linalg.norm(sampled, 2, axis=(1, 2)).max() <= error * (1 + 1e-5) + noise
    elif "weights" in options:
        w, e = options["weights"][0], difference(g, h)
        A = np.block([[w.A * np.eye(e.outputs), w.B * e.C], [np.zeros((e.order, e.outputs)), e.A]])
        e = StateSpace(
            A, np.vstack([w.B * e.D, e.B]), np.hstack([w.C * np.eye(e.outputs), w.D * e.C]), w.D * e.D, dt=e.dt
        )
        assert error == pytest.approx(oracle(result.norm, e), rel=1e-4, abs=noise)
    else:
        assert error == pytest.approx(oracle(result.norm, difference(g, h)), rel=1e-4, abs=noise)
        assert result.a_priori_bound is None or error <= result.a_priori_bound / unit * (1 + 1e-4) + noise
    if options.get("passive") == "bounded-real":
        assert swept_peak(h) <= 1 + 1e-7
    if options.get("passive") == "positive-real":
        values = transfer(h, points)
        assert np.linalg.eigvalsh(values + values.conj().swapaxes(1, 2)).min() >= -1e-7


def run_case(seed, row=None, norm=None):
    rng = np.random.default_rng(seed)
    row, norm = (row, norm) if row else JOBS[seed % len(JOBS)]
    g, options = prepared(row, hard_model(KINDS[rng.integers(len(KINDS))], rng), rng)
    order, (time, gain) = int(rng.integers(0, g.order + 1)), 2.0 ** rng.integers(-40, 41, 2)
    if norm == "nugap" or options.get("passive") == "bounded-real" or row.name == "lqg-bt":
        gain = 1.0  # these depend on the gain
    call = {"method": row.name, "norm": norm, "effort": "quick"}
    given = in_units(g, time, gain, 2.0 ** rng.integers(-20, 21, g.order))
    before = deepcopy(given)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            result = loworder.reduce(given, order, **call, **options_in_units(options, time))
        except loworder.SolverError:
            if row.name != "nugap-sdp" or loworder.reduce(given, order, method="coprime").error < 1:
                raise
            return  # this local method needs a start that meets the winding condition, and says when there is none
    assert all(np.array_equal(getattr(given, name), getattr(before, name)) for name in "ABCD")
    assert result.order <= order and result.model.dt == given.dt and np.isrealobj(result.model.A)
    unit = 1 if norm == "nugap" else gain * (np.sqrt(time) if norm in ("h2", "l2", "l2linf") and not g.dt else 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        check_claims(g, in_units(result.model, 1 / time, 1 / gain), result, options, unit)
    draw = rng.random()
    if draw < 0.15:
        again = loworder.reduce(before, order, **call, **options_in_units(options, time))
        assert again.error == result.error and np.array_equal(again.model.A, result.model.A)
    elif draw < 0.45:
        Q, time = la.qr(rng.standard_normal((g.order, g.order)))[0], 10 ** rng.uniform(-12, 12)
        other = in_units(replace(g, A=Q @ g.A @ Q.T, B=Q @ g.B, C=g.C @ Q.T), time, gain ** rng.uniform(-1, 1))
        other = loworder.reduce(other, order, **call, **options_in_units(options, time))
        assert other.relative_error == pytest.approx(result.relative_error, rel=0.1, abs=1e-5), "depends on units"
        assert other.lower_bound / (other.error or 1) * other.relative_error <= result.relative_error * 1.0001 + 1e-7


@pytest.mark.parametrize("seed", range(2 * len(JOBS)))
def test_properties(seed):
    run_case(seed)


@pytest.mark.parametrize(
    ("seed", "name"), [(166, "weighted-bt"), (4086, "shmr"), (5906, "shmr"), (76, "hankel"), (14446, "hankel")]
)
def test_cases_with_bounds_or_choices_at_the_edge_of_rounding(seed, name):
    run_case(seed, next(row for row, _ in JOBS if row.name == name), "hinf")


if __name__ == "__main__":
    import time
    import traceback

    first, last, *names = sys.argv[1:]
    jobs, failures, spent = [job for job in JOBS if not names or job[0].name in names], 0, {}
    for case in range(int(first), int(last)):
        (row, norm), started = jobs[case % len(jobs)], time.process_time()
        try:
            run_case(case, row, norm)
        except Exception as fault:
            failures += 1
            kind, frame = (
                KINDS[np.random.default_rng(case).integers(len(KINDS))],
                traceback.extract_tb(fault.__traceback__)[-1],
            )
            print(
                f"{case} {row.name} {norm}, {kind}: {fault!r:.150} at {frame.name}:{frame.lineno} {frame.line:.70}",
                flush=True,
            )
        spent[row.name] = spent.get(row.name, 0) + time.process_time() - started
    print("CPU seconds:", ", ".join(f"{name} {seconds:.0f}" for name, seconds in spent.items()))
    print(f"{int(last) - int(first) - failures} passed, {failures} failed")
    sys.exit(bool(failures))
