import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose

import loworder
from loworder import InputError, StateSpace

from support import data_file, random_system, transfer

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def simulate(folder, elements, analysis, probes):
    """Run a bench around block.cir; the columns are the sweep, then each probe (real and imaginary, for AC)."""
    control = [
        ".control",
        "set numdgt=16",
        "set wr_singlescale",
        analysis,
        f"wrdata out.txt {' '.join(probes)}",
        "quit",
    ]
    (folder / "bench.cir").write_text("\n".join(["bench", ".include block.cir", *elements, *control, ".endc", ".end"]))
    done = subprocess.run(["ngspice", "-b", "bench.cir"], cwd=folder, capture_output=True, text=True, timeout=120)
    assert (folder / "out.txt").exists(), done.stdout + done.stderr
    return np.loadtxt(folder / "out.txt")


def ac_response(folder, model, low, high):
    """(omega, response) as a bench would measure it: one copy of the subcircuit for each driven input."""
    loworder.save(model, folder / "block.cir")
    m, p, kind = model.inputs, model.outputs, model.kind
    elements, probes = [], []
    for j in range(m):
        pins, outs = [f"a{j}_{k}" for k in range(m)], [f"b{j}_{k}" for k in range(p * (kind is None))]
        elements.append(f"X{j} {' '.join(pins + outs)} block")
        for k, pin in enumerate(pins):
            if kind == "S":
                elements += [f"V{pin} s{pin} 0 DC 0 AC {int(k == j)}", f"R{pin} s{pin} {pin} {model.z0[k]}"]
            else:
                elements.append(f"{f'I{pin} 0 {pin}' if kind == 'Z' else f'V{pin} {pin} 0'} DC 0 AC {int(k == j)}")
        elements += [f"R{pin} {pin} 0 10" for pin in outs]
        probes += [f"i(V{pin})" if kind == "Y" else f"v({pin})" for pin in outs or pins]
    table = simulate(folder, elements, f"ac dec 5 {low} {high}", probes)
    values = (table[:, 1::2] + 1j * table[:, 2::2]).reshape(-1, m, p).transpose(0, 2, 1)
    if kind == "S":
        values = (2 * values - np.eye(m)) * np.sqrt(model.z0 / model.z0[:, None])
    return 2 * np.pi * table[:, 0], -values if kind == "Y" else values


def rotated(A, seed=0):
    rng = np.random.default_rng(seed)
    Q = la.qr(rng.standard_normal(A.shape))[0]
    return StateSpace(Q @ A @ Q.T, rng.standard_normal((len(A), 2)), rng.standard_normal((2, len(A))))


def jordan(n):
    return np.eye(n, k=1) - np.eye(n)


def in_gigahertz(model):
    return replace(model, A=model.A * 1e10, B=model.B * 1e10)


NETWORK = random_system(1, 9, 3, 3, feedthrough=True)
CASES = {
    "S with unequal references": (replace(in_gigahertz(NETWORK), kind="S", z0=[50, 75, 10]), 1e7, 1e11),
    "Y": (replace(in_gigahertz(NETWORK), C=NETWORK.C / 1e3, kind="Y"), 1e7, 1e11),
    "Z": (replace(NETWORK, kind="Z"), 1e-3, 1e2),
    "not square": (random_system(2, 7, 3, 2, feedthrough=True), 1e-3, 1e2),
    "no states": (StateSpace([], [], [], [[0.2, 0.5], [0.5, 0.1]], kind="S", z0=50), 1, 10),
    "defective": (in_gigahertz(rotated(jordan(12))), 1e7, 1e10),
    "defective and unstable": (rotated(la.block_diag(jordan(6), [[0.5, 1], [0, 0.5]])), 1e-3, 1),
    "improper": (replace(StateSpace.from_tf([1e-18, 2e-9, 3, 4e9], [1, 1e9]), kind="Z"), 1e6, 1e11),
    "integrator": (StateSpace.from_tf([1, 3], [1, 2, 0]), 1e-3, 1e2),
    "with E": (replace(NETWORK, E=np.eye(9) + 0.1 * np.ones((9, 9))), 1e-3, 1e2),
    "slow and tiny": (replace(NETWORK, A=NETWORK.A * 1e-6, B=NETWORK.B * 1e-18, D=None), 1e-9, 1e-4),
    "wide coefficients": (StateSpace.from_tf([1e40], np.poly(-np.geomspace(1e3, 1e7, 8))), 1, 1e5),
}


@needs_ngspice
@pytest.mark.parametrize("case", CASES)
def test_ac_response_in_ngspice_equals_the_models(tmp_path, case):
    model, low, high = CASES[case]
    omega, found = ac_response(tmp_path, model, low, high)
    wanted = transfer(model, 1j * omega)
    assert (abs(found - wanted).max(axis=(1, 2)) <= 1e-6 * abs(wanted).max(axis=(1, 2))).all()


@needs_ngspice
def test_a_large_sparse_model_keeps_its_own_matrices(tmp_path):
    omega, found = ac_response(tmp_path, loworder.load("example:rod:2001"), 0.1, 1)
    assert_allclose(found[:, 0, 0], 1 / np.cosh(np.sqrt(1j * omega)), rtol=2e-3)
    assert len((tmp_path / "block.cir").read_text().splitlines()) < 5 * 2001


@needs_ngspice
def test_step_response_in_ngspice_follows_the_closed_form(tmp_path):
    loworder.save(StateSpace.from_tf([1], [1, 3, 3, 1]), tmp_path / "block.cir")
    bench = ["X1 a b block", "V1 a 0 PWL(0 0 1u 1)"]
    t, y = simulate(tmp_path, bench, "tran 0.01 10", ["v(b)"]).T
    assert_allclose(y, 1 - np.exp(-t) * (1 + t + t**2 / 2), atol=1e-4)


@pytest.mark.parametrize("build", [lambda n: random_system(0, n, 2, 2), lambda n: rotated(jordan(n))])
def test_the_netlist_grows_linearly_with_the_order(tmp_path, build):
    for order in (20, 80):
        loworder.save(build(order), tmp_path / "block.sp")
        assert order < len((tmp_path / "block.sp").read_text().splitlines()) < 16 * order


def test_a_name_cannot_add_a_netlist_line(tmp_path):
    plain = random_system(0, 3)
    loworder.save(plain, tmp_path / "a.cir")
    loworder.save(replace(plain, input_names=["in\n.control\rshell\u2028x \\\\"]), odd := tmp_path / "1 b\n.end.cir")
    lines = odd.read_text("ascii").splitlines()
    assert len(lines) == len((tmp_path / "a.cir").read_text().splitlines())
    assert [line for line in lines if line[0] == "."] == [".SUBCKT model_1_b_end in1 out1", ".ENDS model_1_b_end"]
    assert all(re.match(r"\* .*[^\\]$|[.RCGE]", line) for line in lines)


def test_a_subcircuit_is_not_named_like_the_ground_node(tmp_path):
    loworder.save(random_system(0, 3), tmp_path / "GND.cir")
    assert ".SUBCKT model_GND " in (tmp_path / "GND.cir").read_text()


def test_discrete_models_and_samples_are_refused(tmp_path):
    with pytest.raises(InputError, match="continuous time"):
        loworder.save(random_system(0, dt=0.1), tmp_path / "a.cir")
    with pytest.raises(InputError, match="Fit one"):
        loworder.save(loworder.load("example:line"), tmp_path / "a.cir")
    assert not list(tmp_path.iterdir())


def ringing(folder, model):
    """The largest port voltage in the first and in the last tenth of 60 ns, after a pulse into lossless loads."""
    loworder.save(model, folder / "block.cir")
    pins = "abc"[: model.inputs]
    bench = [f"X1 {' '.join(pins)} block", "I1 0 a PWL(0 0 0.1n 0.01 0.2n 0)", "C1 a 0 1p", "L1 a 0 10n", "L2 b 0 3n"]
    t, *volts = simulate(folder, [*bench, "C3 c 0 2p", "R3 c 0 1e9"], "tran 10p 60n", [f"v({pin})" for pin in pins]).T
    size = abs(np.array(volts)).max(axis=0)
    return size[t < 6e-9].max(), size[t > 54e-9].max() if t[-1] > 59e-9 else np.inf  # ngspice stops on overflow


@needs_ngspice
@pytest.mark.parametrize("source", ["example:line:60", "touchstone/EP2C.S3P"])
def test_a_passive_fit_simulates_and_stays_bounded_with_reactive_loads(tmp_path, source):
    data = loworder.load(source if ":" in source else data_file(source))
    model = loworder.reduce(data, order=9, passive=True, effort="quick").model

    omega, found = ac_response(tmp_path, model, 1e7, 1e11)
    early, late = ringing(tmp_path, model)

    assert_allclose(found, transfer(model, 1j * omega), rtol=1e-6)
    assert late < early < 10


@needs_ngspice
def test_the_same_loads_make_a_stable_but_active_network_grow(tmp_path):
    amplifier = StateSpace(-1e9 * np.eye(2), 1e9 * np.eye(2), -2 * np.eye(2), kind="S", z0=50)
    assert ringing(tmp_path, amplifier)[1] > 1000
