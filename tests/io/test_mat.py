import shutil
import struct
import subprocess
import warnings
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import loworder
from loworder import InputError, LoworderWarning
from loworder.io import mat, mat73

from support import data_file, random_system, transfer

A, B, C = np.array([[-3, 1], [0, -2]]), np.array([[1], [2]]), np.array([[1, 0]])
SCIPY_SAMPLES = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="GNU Octave is not installed")


@pytest.fixture
def loaded(tmp_path):
    def load(variables, **options):
        scipy.io.savemat(tmp_path / "model.mat", variables)
        return loworder.load(tmp_path / "model.mat", **options)

    return load


def full(matrix):
    return matrix.toarray() if sp.issparse(matrix) else matrix


def test_numbers_equal_scipys_in_the_files_of_many_matlab_releases():
    if not (files := sorted(SCIPY_SAMPLES.glob("test*_[4-7].*_*.mat"))):
        pytest.skip("SciPy is installed without its test files")
    compared = 0
    for file in files:
        ours = mat.read_variables(file)
        theirs = scipy.io.loadmat(file) if "hdf5" not in file.name else {"testdouble": np.pi / 4 * np.arange(9)[None]}
        for name in (name for name in theirs if not name.startswith("__")):
            if theirs[name].dtype.kind in "iufc":
                assert_allclose(full(ours[name]), full(theirs[name]), rtol=1e-15)
                compared += 1
            elif theirs[name].dtype.kind == "U" and theirs[name].size == 1 and "_4." not in file.name:
                assert ours[name] == theirs[name].item()
    assert compared > 30


@pytest.mark.parametrize(
    "name",
    [f"slicot/{name}" for name in ("beam", "heat-cont", "iss", "MNA_1", "pde", "peec", "tline")]
    + ["large/bips98_606", "large/iss12a", "control/compleib_JE1"],
)
def test_public_models_equal_scipys_reading(name):
    stored = {key.upper(): value for key, value in scipy.io.loadmat(data_file(f"{name}.mat")).items()}
    with warnings.catch_warnings(action="error"):
        model = loworder.load(data_file(f"{name}.mat"))
    for key, wanted in ({"C": stored["B"].T} | stored).items():
        if key in ("A", "B", "C", "D", "E"):
            assert getattr(model, key).dtype == float
            assert (sp.csr_array(getattr(model, key)) != sp.csr_array(wanted)).nnz == 0
    assert any("no C" in note for note in model.notes) == ("C" not in stored)
    assert sp.issparse(model.A) == sp.issparse(stored["A"])


def test_the_public_traps():
    with pytest.warns(LoworderWarning, match="looks discrete"):
        assert loworder.load(data_file("slicot/heat-disc.mat")).dt is None
    with pytest.raises(InputError, match="A is complex"):
        loworder.load(data_file("slicot/Orr-Som.mat"))
    beam = loworder.load(data_file("large/LF10.mat"))
    assert_allclose(full(beam.D), full(100 * beam.M + 0.01 * beam.K), atol=1e-6)
    assert "Atop" in loworder.load(data_file("large/microthruster.mat")).notes[0]


def test_integers_lower_case_and_missing_matrices(loaded):
    model = loaded({"A": sp.csc_array(A.astype("i2")), "b": B.astype("u1"), "E": [], "D": []})
    assert_array_equal(-model.C, [[-1, -2]])
    assert (model.D.item(), model.E, model.notes) == (0, None, ("The file has no C, so C is the transpose of B.",))


@pytest.mark.parametrize(
    ("extra", "given", "dt"),
    [
        ({"Ts": 0.1}, None, 0.1),
        ({"dt": 2}, None, 2),
        ({"Ts": 0}, None, None),
        ({"Ts": -1}, None, 1),
        ({"Ts": 1}, 3, 3),
        ({}, 0, None),
    ],
)
def test_sample_times(loaded, extra, given, dt):
    with warnings.catch_warnings(action="error"):
        assert loaded({"A": 0.9, "B": 1, "C": 1} | extra, dt=given).dt == dt


@pytest.mark.parametrize("order", [3, 600])
def test_a_model_that_looks_discrete_gets_a_warning_at_the_callers_line(loaded, order):
    with pytest.warns(LoworderWarning, match="--dt") as caught:
        loaded({"A": sp.diags_array(np.linspace(-0.5, 0.99, order)), "B": np.ones((order, 1))})
    assert caught[0].filename == __file__


def test_a_model_inside_a_struct_is_found(loaded):
    inner = {"a": A / 4, "b": B, "c": C, "Ts": 0.5, "InputName": np.array(["volts"], object)}
    model = loaded({"run": {"date": "today", "sys": inner}, "t": np.arange(3)})
    assert (model.dt, model.input_names, model.notes[0]) == (0.5, ("volts",), "The model is the struct `run.sys`.")
    two = {"plant": inner, "filter": {"num": [1], "den": [1, 4]}}
    assert loaded(two, variable="filter").A.item() == -4
    with pytest.raises(InputError, match="several models: plant, filter"):
        loaded(two)
    with pytest.raises(InputError, match="Did you mean 'plant'"):
        loaded(two, variable="plnt")


def test_second_order_and_sampled_layouts(loaded):
    model = loaded({"M": np.eye(2), "E": -A, "K": 4 * np.eye(2), "B": B, "Cp": C, "D": 0})
    assert_array_equal(model.D, -A)
    assert not loaded({"M": 1, "K": 4, "B": 1}).D.any()
    response = np.arange(24).reshape(2, 3, 4) * 1j
    assert_array_equal(loaded({"omega": [1, 2, 3, 4], "response": response}).response[1], response[:, :, 1])


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"x": np.ones((3, 2)), "title": "run"}, r"holds: x \(3x2\), title \(text\)"),
        ({"A": A * np.nan, "B": B}, "A has a NaN"),
        ({"A": A, "B": B[:1]}, "B has shape"),
        ({"A": A * 1j, "B": B}, "complex"),
        ({"A": np.array([np.ones(2), "x"], object), "B": B}, "A is not a rectangular"),
        ({"A": "text", "B": B}, "A must hold numbers"),
        ({"A": A, "B": B, "Ts": [1, 2]}, "one number"),
        ({"A": A, "B": B, "InputDelay": 0.1}, "delay"),
        ({"A": A, "B": B, "loworder_format": 2}, "Upgrade loworder"),
    ],
)
def test_bad_contents_are_named(loaded, variables, words):
    with pytest.raises(InputError, match=rf"model\.mat: .*{words}"):
        loaded(variables)


def test_a_matlab_object_gets_the_line_that_saves_it_readably(tmp_path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    texts = b"".join(element(1, text) for text in (b"plant", b"MCOS", b"ss"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + texts + element(14, b""))
    (tmp_path / "v7.mat").write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM" + opaque)
    mat73.write_variables({"plant": np.zeros(6)}, tmp_path / "v73.mat")
    with h5py.File(tmp_path / "v73.mat", "r+") as file:
        file["plant"].attrs.update(MATLAB_class=np.bytes_("ss"), MATLAB_object_decode=3)
    for name in ("v7.mat", "v73.mat"):
        with pytest.raises(InputError, match=r"MATLAB ss object.*\[A, B, C, D, E, Ts\] = dssdata\(plant\); save"):
            loworder.load(tmp_path / name)


@pytest.mark.parametrize("kind", ["link", "external storage", "cycle"])
def test_version_73_reads_nothing_outside_the_file_and_ends_on_a_cycle(tmp_path, kind):
    mat73.write_variables({"B": 1.0}, path := tmp_path / "model.mat")
    mat73.write_variables({"A": -1.0}, other := tmp_path / "other.mat")
    with h5py.File(path, "r+") as file:
        if kind == "external storage":
            file.create_dataset("A", (1, 1), "u1", external=[(str(other), 0, 1)])
        else:
            file["A"] = h5py.ExternalLink(str(other), "A") if kind == "link" else file["/"]
    with pytest.raises(InputError, match="not a rectangular array" if kind == "cycle" else "not (followed|opened)"):
        loworder.load(path)


def test_a_variable_too_large_for_version_5_switches_to_73(tmp_path, monkeypatch):
    monkeypatch.setattr(mat, "VERSION_5_BYTES", 100)
    loworder.save(model := random_system(0), tmp_path / "a.mat")
    with h5py.File(tmp_path / "a.mat") as file:
        assert_array_equal(file["B"], model.B.T)


def octave(folder, script):
    done = subprocess.run(
        ["octave-cli", "-qf", "--eval", script], cwd=folder, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@needs_octave
def test_saved_files_load_in_octave(tmp_path):
    plate = loworder.load("example:plate:9")
    model = replace(plate, E=2 * sp.eye_array(9), dt=0.25, kind="S", z0=[50, 75], input_names=["a", "20 °C"])
    loworder.save(model, tmp_path / "a.mat")
    loworder.save(replace(random_system(0, 3, 2, 1), dt=0.5), tmp_path / "b.mat", format="mat73")
    printed = octave(
        tmp_path,
        "load a.mat; G = C * ((2 * E - A) \\ B) + D; printf('%.17g ', G(1, 2), dt, z0(2), issparse(A));"
        "printf('%s ', kind, input_names{2}); load b.mat; printf('%.17g ', A(1, 2), C(2, 1), dt);",
    )
    assert_allclose(float(printed[0]), transfer(model, [2])[0, 0, 1])
    assert printed[1:7] == ["0.25", "75", "1", "S", "20", "°C"]
    assert [*map(float, printed[7:])] == [random_system(0, 3, 2, 1).A[0, 1], random_system(0, 3, 2, 1).C[1, 0], 0.5]


@needs_octave
def test_octaves_files_load_or_get_the_remedy(tmp_path):
    octave(
        tmp_path,
        "A = sparse([-3 1; 0 -2]); B = sparse(logical([1; 1])); C = single([1 0]); s.A = A; s.B = B; s.C = C;"
        "s.OutputName = {'y'}; save -v7 v7.mat s; save -v6 v6.mat A B C; save text.mat A B C;"
        "B = [1; 1]; C = [1 0]; save -v4 v4.mat A B C",
    )
    for name in ("v7.mat", "v6.mat", "v4.mat"):
        assert_allclose(transfer(loworder.load(tmp_path / name), [0]), 0.5)
    with pytest.raises(InputError, match="save -v7"):
        loworder.load(tmp_path / "text.mat")


def test_channels_are_chosen_before_a_huge_sparse_output_matrix_is_made_dense(loaded):
    n = 20_000
    D = sp.csc_array(([7.0], ([4], [1])), shape=(n, 2))
    variables = {"A": -sp.eye_array(n).tocsc(), "B": np.ones((n, 2)), "C": sp.eye_array(n).tocsc(), "D": D}
    with pytest.raises(InputError, match="Choose fewer channels"):
        loaded(variables)
    model = loaded(variables | {"InputName": np.array(["a", "b"], object)}, outputs="9,5", inputs="b")
    assert (model.C.argmax(axis=1).tolist(), model.D.tolist(), model.input_names) == ([8, 4], [[0], [7]], ("b",))
    assert model.notes == ("Kept input 2 of 2 and outputs 9, 5 of 20000.",)


def test_a_simulations_step_in_a_saved_workspace_gets_a_warning(loaded):
    with pytest.warns(LoworderWarning, match="looks continuous"):
        assert loaded({"A": A, "B": B, "C": C, "dt": 0.01}).dt == 0.01
    with warnings.catch_warnings(action="error"):
        assert loaded({"A": A, "B": B, "C": C, "dt": 0.01}, dt=0).dt is None
        assert loaded({"A": -A, "B": B, "C": C, "dt": 0.01}).dt == loaded({"A": A / 4, "B": B, "dt": 0.01}).dt


@pytest.mark.parametrize("form", [np.array, sp.csc_array])
def test_a_damping_named_c_is_not_taken_for_the_outputs(loaded, form):
    structure = {"M": np.eye(2), "K": np.diag([1.0, 2]), "B": B}
    with pytest.raises(InputError, match="Name the damping D"):
        loaded(structure | {"C": form(0.1 * np.eye(2))})
    assert loaded(structure | {"C": form(np.eye(2))}).outputs == 2
    assert loaded(structure | {"C": form(0.1 * np.eye(2)), "D": form(np.zeros((2, 2)))}).outputs == 2
