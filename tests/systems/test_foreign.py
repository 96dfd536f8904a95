import subprocess
import sys
from dataclasses import replace

import control
import numpy as np
import pytest
import scipy.signal as signal
import scipy.sparse as sp
import skrf
from numpy.testing import assert_allclose
from pymor.models.iosys import LTIModel, PHLTIModel, SecondOrderModel
from pymor.parameters.functionals import ProjectionParameterFunctional

import loworder
from loworder import InputError, StateSpace
from loworder.api.inputs import as_model

from support import arrays, oracle_peak, random_system, transfer

MODEL = random_system(0, 6, 2, 3, feedthrough=True)
POINTS = np.array([0.3j, 1 + 2j, 5j])


@pytest.mark.parametrize(
    "wrap", [tuple, lambda m: control.ss(*m), lambda m: signal.lti(*m), lambda m: LTIModel.from_matrices(*m)]
)
def test_every_function_takes_a_foreign_state_space_model(wrap, tmp_path):
    foreign = wrap(arrays(MODEL))
    assert_allclose(loworder.norm(foreign), oracle_peak(MODEL))
    assert_allclose(loworder.response(foreign, [5.0]), transfer(MODEL, [5j]))
    result = loworder.reduce(foreign, 3, method="bt")
    assert_allclose(loworder.distance(foreign, result), result.error)
    assert result.lower_bound >= 0.999 * loworder.hankel_singular_values(foreign)[3]
    loworder.save(loworder.discretize(foreign, 0.1), tmp_path / "a.mat")
    assert loworder.load(tmp_path / "a.mat").dt == 0.1


@pytest.mark.parametrize("dt", [0, True, 1.0, 0.25])
def test_sample_times_and_names_survive_a_reduction(dt):
    names = {"inputs": ["thrust", "flap"], "outputs": ["pitch"]}
    system = control.ss(*arrays(random_system(1, 5, 1, 2, dt=dt)), dt, **names)
    small = loworder.reduce(system, 2, method="bt").model
    back = small.to_control()
    assert (back.dt, type(back.dt), back.input_labels, back.output_labels) == (dt, type(dt), *names.values())
    assert small.to_pymor().sampling_time == dt
    assert (small.to_scipy().dt, type(small.to_scipy().dt)) == (dt or None, type(dt or None))
    assert as_model(small.to_scipy()).dt == as_model(small.to_pymor()).dt == (dt or None)


def test_default_signal_names_are_no_names():
    assert as_model(control.ss(*arrays(MODEL))).input_names is None


def test_transfer_functions():
    matrix = control.tf([[[1, 2], [3]], [[0], [1, 0]]], [[[1, 3, 5], [1, 1]], [[1], [1, 7]]], 0.1)
    assert_allclose(transfer(as_model(matrix), POINTS), np.moveaxis(matrix(POINTS), 2, 0), atol=1e-14)
    assert as_model(matrix).dt == 0.1
    column = as_model(signal.TransferFunction([[1, 2], [0, 3]], [1, 3, 5]))
    assert_allclose(transfer(column, POINTS)[:, :, 0].T * np.polyval([1, 3, 5], POINTS), [POINTS + 2, [3, 3, 3]])
    assert as_model(signal.cont2discrete(arrays(MODEL), 0.5)).dt == 0.5


@pytest.mark.parametrize(
    "system",
    [
        signal.dlti(*signal.butter(25, 0.02, output="zpk")),
        signal.lti(*signal.cheby2(9, 40, 1e9, analog=True, output="zpk")),
        signal.lti([-1 + 1j, -1 - 1j], [-1, -2, -3], 4),
        signal.lti([-1, -2], [-3], 2),
        signal.lti([], [], 2),
    ],
)
def test_zeros_and_poles_keep_their_accuracy(system):
    scale = abs(system.poles).max(initial=1)
    points = np.exp(1j * np.linspace(0, 0.08, 9)) if system.dt else 1j * scale * np.linspace(0, 2, 9)
    wanted = system.gain * np.prod(points[:, None] - system.zeros, 1) / np.prod(points[:, None] - system.poles, 1)
    assert_allclose(transfer(as_model(system), points)[:, 0, 0], wanted, rtol=1e-8)


@pytest.mark.parametrize("edge", [1e-6, 2e9])
def test_a_long_filter_reduces_alike_at_any_frequency(edge):
    scaled, plain = (signal.lti(*signal.butter(30, w, analog=True, output="zpk")) for w in (edge, 1))
    result = loworder.reduce(scaled, 15, method="bt")
    omega = np.linspace(0, 3, 3000)
    error = signal.freqresp(plain, omega)[1] - transfer(result.model, 1j * edge * omega)[:, 0, 0]
    assert result.order == 15
    assert_allclose(result.error, abs(error).max(), rtol=1e-3)
    assert result.error < 1e-3


def test_pymors_port_hamiltonian_model_and_transfer_function():
    theirs = PHLTIModel.from_matrices(np.array([[0, 1.0], [-1, 0]]), np.diag([1.0, 2]), np.ones((2, 1)))
    assert_allclose(loworder.response(theirs, [2.0])[0], theirs.transfer_function.eval_tf(2j))
    fit = loworder.reduce(theirs.transfer_function.eval_tf, 2, band=(0.1, 10), method="loewner")
    assert loworder.distance(theirs, fit) < 1e-6


def test_frequency_response_data_both_ways():
    omega = np.array([0.1, 1.0, 3.0])
    data = as_model(control.frd(control.ss(*arrays(MODEL), inputs=list("abc")), omega))
    assert_allclose(data.response, transfer(MODEL, 1j * omega))
    again = as_model(replace(data, dt=0.5).to_control())
    assert_allclose(again.response, data.response)
    assert (again.dt, again.input_names) == (0.5, ("a", "b", "c"))


def test_pymor_keeps_sparse_matrices_and_E():
    model = replace(loworder.load("example:plate:16"), E=sp.diags_array(np.arange(1.0, 17)))
    theirs = model.to_pymor()
    assert_allclose(theirs.transfer_function.eval_tf(2j), transfer(model, [2j])[0])
    assert sp.issparse(as_model(theirs).A)
    assert_allclose(transfer(as_model(theirs), POINTS), transfer(model, POINTS))
    assert_allclose(np.moveaxis(model.to_control()(POINTS), 2, 0), transfer(model, POINTS))


@pytest.mark.parametrize("D", [None, np.array([[2.0]])])
def test_pymors_second_order_model(D):
    M, E, K, B = np.eye(2), 0.1 * np.eye(2), np.array([[2.0, -1], [-1, 2]]), np.array([[1.0], [0]])
    theirs = SecondOrderModel.from_matrices(M, E, K, B, B.T, 3 * B.T, D)
    assert_allclose(loworder.response(theirs, [2.0])[0], theirs.transfer_function.eval_tf(2j))
    assert_allclose(as_model(theirs).to_pymor().transfer_function.eval_tf(2j), theirs.transfer_function.eval_tf(2j))


def test_a_network_with_varying_references_is_renormalised_and_left_untouched():
    Z, z0 = np.array([30 + 5j, 40 + 20j, 80 - 10j]), np.array([45.0, 50, 55])
    network = skrf.Network(f=[1, 2, 3], f_unit="GHz", s=(Z - z0) / (Z + z0), z0=z0[:, None])
    data = as_model(network)
    assert_allclose(data.response[:, 0, 0], (Z - 50) / (Z + 50))
    assert_allclose(data.omega, 2e9 * np.pi * np.array([1, 2, 3]))
    assert (data.kind, data.z0.tolist(), data.frequency_unit, network.z0[0, 0]) == ("S", [50], "Hz", 45)
    assert "renormalised" in data.notes[0]


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("plant.mat", "loworder.load"),
        (([1], [1, 1]), "from_tf"),
        ((*arrays(MODEL), np.eye(6)), "E=E"),
        (signal.butter(1, 0.1, output="zpk"), "zeros, poles, gain"),
        (signal.cont2discrete(([1], [1, 2, 1]), 0.1), "num, den, dt"),
        (MODEL.to_pymor().transfer_function, "eval_tf"),
        (control.nlsys(lambda t, x, u, p: -x, states=1, inputs=1), "not a model"),
    ],
)
def test_what_is_not_a_model_is_refused_with_the_remedy(value, words):
    with pytest.raises(InputError, match=words):
        loworder.norm(value)


def test_an_improper_model_and_a_missing_package_are_named(monkeypatch):
    with pytest.raises(InputError, match="E is singular"):
        StateSpace.from_tf([1, 0], [1]).to_scipy()
    monkeypatch.setitem(sys.modules, "control", None)
    with pytest.raises(loworder.LoworderError, match="pip install control"):
        MODEL.to_control()


def test_no_other_library_is_imported():
    code = "import sys, loworder; loworder.norm(loworder.load('example:rod:3')); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "loworder.systems.foreign" in loaded
    assert not {"control", "pymor", "skrf", "scipy.signal", "h5py"} & set(loaded)


def test_a_parametric_pymor_model_is_refused_with_the_way_that_works():
    parts = LTIModel.from_matrices(*arrays(MODEL))
    fom = parts.with_(A=parts.A * ProjectionParameterFunctional("k"))
    with pytest.raises(InputError, match="ParametricModel"):
        loworder.norm(fom)

    def member(theta):
        A, B, C, D, E = fom.to_matrices(mu=fom.parameters.parse(theta))
        return StateSpace(A, B, C, D, E=E)

    assert_allclose(loworder.ParametricModel(member, [(1, 3)]).at(2).A, 2 * MODEL.A)


def test_a_family_may_give_another_librarys_models():
    family = loworder.ParametricModel(lambda theta: control.tf(1, [1, theta[0], 1]), [(1, 2)])
    assert_allclose(loworder.response(family.at([1.5]), 1.0).item(), 1 / 1.5j)
