import os
import signal
import subprocess
import sys
from dataclasses import fields, replace

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import loworder
from loworder import InputError, StateSpace
from loworder.api.files import check_basis_output, check_output, save_basis
from loworder.io.formats import FORMATS

from support import random_system

PORTS = {"kind": "S", "z0": [50, 75], "input_names": ("in", "Ω 2"), "output_names": ("", "out"), "frequency_unit": "Hz"}
DENSE = replace(random_system(0, 5, 2, 2, dt=0.1, feedthrough=True), **PORTS)
MODELS = {
    "dense": DENSE,
    "sparse": replace(loworder.load("example:plate:9"), E=sp.diags_array(np.arange(9.0))),
    "no entries": StateSpace(sp.csc_array((3, 3)), np.ones(3), np.ones(3), input_names="u"),
    "no states": StateSpace([], [], [], [[1, 2, 3]]),
    "one state": StateSpace(0.5, [1, 2], [1, 2, 3]),
    "second order": loworder.SecondOrder(np.eye(5), DENSE.A, 2 * np.eye(5), DENSE.B, Cv=DENSE.C),
    "samples": loworder.FrequencyData([0, 1], np.arange(8).reshape(2, 2, 2) * (1 + 2j), **PORTS, dt=0.5),
    "a column of samples": loworder.FrequencyData([0, 1, 2], np.ones((3, 3, 1))),
}
CONTAINERS = {"mat": "a.mat", "mat73": "a.mat", "npz": "a.npz", "mtx": "a.mtx"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("kind", "format"), [(k, f) for k in MODELS for f in CONTAINERS if not (f == "mtx" and "samples" in k)]
)
def test_a_saved_model_comes_back_bit_for_bit(tmp_path, kind, format):
    loworder.save(model := MODELS[kind], tmp_path / CONTAINERS[format], format=format)
    found = loworder.load(tmp_path / CONTAINERS[format])
    assert type(found) is type(model)
    for field in fields(model):
        a, b = getattr(found, field.name), getattr(model, field.name)
        assert sp.issparse(a) == sp.issparse(b)
        assert_array_equal(*((a.toarray(), b.toarray()) if sp.issparse(a) else (a, b)), strict=True)


def test_a_table_keeps_the_description_of_a_network(tmp_path):
    data = replace(
        loworder.load("example:line:4"), z0=[50, 1e-5], input_names=("Re", "b"), output_names=("dB", "f (Hz)")
    )
    for name in ("a.csv", "a.tsv"):
        loworder.save(data, tmp_path / name)
        found = loworder.load(tmp_path / name)
        assert_array_equal(found.response, data.response)
        assert (found.kind, found.z0.tolist(), found.input_names, found.output_names) == (
            "S",
            [50, 1e-5],
            ("Re", "b"),
            ("dB", "f (Hz)"),
        )


def test_a_result_is_saved_as_plain_matrices_and_its_basis_apart(tmp_path):
    result = loworder.reduce(model := random_system(0), 3, method="bt")
    loworder.save(result, tmp_path / "a.mat")
    assert [name for name, *_ in scipy.io.whosmat(tmp_path / "a.mat")] == ["A", "B", "C", "D", "loworder_format"]
    for name in ("v.mat", "v.npz", "v.mtx"):
        save_basis(result, tmp_path / name)
    market = {name: scipy.io.mmread(tmp_path / f"v.{name}.mtx") for name in "VW"}
    with np.load(tmp_path / "v.npz") as archive:
        for stored in (scipy.io.loadmat(tmp_path / "v.mat"), archive, market):
            assert_allclose(stored["W"].T @ model.A @ stored["V"], result.model.A, atol=1e-12)
    with pytest.raises(InputError, match="no projection basis"):
        save_basis(replace(result, basis=None), tmp_path / "v.mat")
    with pytest.raises(InputError, match="A basis needs"):
        check_basis_output(tmp_path / "v.csv")


def test_kind_and_z0_mark_a_network_but_never_convert_one():
    marked = loworder.load("example:plate:4", kind="s", z0=75)
    assert (marked.kind, marked.z0.tolist()) == ("S", [75, 75])
    for name, options, words in [
        ("line", {"kind": "Y"}, "convert"),
        ("line", {"z0": 75}, "renormalise"),
        ("rod", {"z0": 1}, "kind"),
    ]:
        with pytest.raises(InputError, match=words):
            loworder.load(f"example:{name}", **options)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("plnt.mat", {}, r"does not exist. Did you mean .*plant\.mat"),
        ("fom", {}, "example:fom"),
        ("nowhere/a.mat", {}, "does not exist"),
        ("x" * 5000, {}, "too long|does not exist"),
        (".", {}, "a folder"),
        ("empty.mat", {}, "is empty"),
        ("cut.mat", {}, "cut off"),
        ("text.mat", {}, "not a MAT file"),
        ("text.xyz", {}, "format is unknown"),
        ("text.cir", {}, "does not read"),
        ("book.xlsx", {}, "Save the sheet as CSV"),
        ("plant.mat", {"unit": "Hz"}, "`unit` does not apply"),
        ("example:rod", {"columns": "f"}, "`columns` does not apply"),
        ("plant.mat", {"format": "nzp"}, "Unknown format"),
        ("plant.mat", {"dt": -1}, "sample time"),
        (None, {}, "file name is needed"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_read(tmp_path, monkeypatch, name, options, words):
    monkeypatch.chdir(tmp_path)
    loworder.save(DENSE, "plant.mat")
    contents = {"empty.mat": b"", "cut.mat": (tmp_path / "plant.mat").read_bytes()[:300], "book.xlsx": b"PK\3\4"}
    for file, content in (contents | dict.fromkeys(["text.mat", "text.xyz", "text.cir"], b"words " * 50)).items():
        (tmp_path / file).write_bytes(content)
    with pytest.raises(InputError, match=words):
        loworder.load(name, **options)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("nowhere/a.mat", "does not exist"),
        (".", "a folder"),
        ("a.xyz", "unknown"),
        ("a.uff", "does not write"),
        ("a.cir", "discrete"),
        ("a.s3p", "2 ports"),
    ],
)
def test_an_output_is_refused_before_the_work(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        check_output(tmp_path / name, DENSE)
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.mat").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        loworder.save(DENSE, tmp_path / "a.mat")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="links and modes are those of POSIX")
def test_a_link_stays_a_link_and_a_private_file_stays_private(tmp_path):
    (tmp_path / "real.mat").touch(0o600)
    (tmp_path / "link.mat").symlink_to("real.mat")
    loworder.save(DENSE, tmp_path / "link.mat")
    assert (loworder.load(tmp_path / "real.mat").order, (tmp_path / "real.mat").stat().st_mode & 0o777) == (5, 0o600)


KILLED_WHILE_SAVING = """
import dataclasses, os, resource, signal, sys, h5py, loworder
from loworder.io.formats import FORMATS
model = loworder.load("example:rod:20", kind="Y")
save = loworder.save
for row in (row for row in FORMATS if row.writer):
    row.module("writer")
    if not os.fork():  # the kernel ends the child as soon as a file passes 200 bytes
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))
        save(dataclasses.replace(model, dt=row.name == "c"), row.name + "A", format=row.name)
        os._exit(0)
    print(os.WTERMSIG(os.wait()[1]), flush=True)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this needs POSIX signals")
def test_a_kill_during_save_leaves_the_old_file_whole(tmp_path):
    old = [tmp_path / f"{row.name}A" for row in FORMATS if row.writer]
    for path in old:
        path.write_text("old")
    done = subprocess.run([sys.executable, "-c", KILLED_WHILE_SAVING], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == [str(int(signal.SIGXFSZ))] * len(old), done.stderr
    assert {path.read_text() for path in old} == {"old"}


def test_a_family_is_refused_before_the_work_by_formats_that_hold_one_model(tmp_path):
    family = loworder.ParametricModel(lambda theta: (-theta, 1, 1), [(1, 2)])
    for name in ("a.mtx", "a.csv", "a.s1p", "a.cir", "a.c"):
        with pytest.raises(InputError, match="holds one model"):
            check_output(tmp_path / name, family)
    assert check_output(tmp_path / "a.npz", family).container
