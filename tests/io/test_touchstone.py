from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skrf.io.touchstone import Touchstone
from skrf.network import g2s, h2s

import loworder
from loworder import InputError, StateSpace

from support import data_file, random_system, transfer

PUBLIC = """190ghz_tx_measured.S2P Agilent_E5071B.s4p BFU520_05V0_010mA_NF_SP.s2p Clarity_example.S2P EP2C.S3P
helic_example_6ports_V2.ts hfss_19.2.s8p hfss_twoport.s2p resonator_36mm.s2p ring_slot.s2p ring_slot_measured.s1p
v1_h.s2p v2_full_reference.ts v2_lower.ts v2_noise.ts v2_order_12_21.ts v2_upper.ts"""
ROW = " 1 2 3 4 5 6 7 8\n"
VERSION_2 = "[Version] 2.0\n# Hz {} RI\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n{}\n[Network Data]\n1" + ROW
BY_ROWS = np.array([[1 + 2j, 3 + 4j], [5 + 6j, 7 + 8j]])


@pytest.fixture
def loaded(tmp_path):
    def load(text, name="a.s2p", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return loworder.load(tmp_path / name)

    return load


@pytest.mark.parametrize("name", PUBLIC.split())
def test_public_files_equal_scikit_rfs_reading(name):
    data, theirs = loworder.load(data_file(f"touchstone/{name}")), Touchstone(data_file(f"touchstone/{name}"))
    assert (data.kind, data.frequency_unit) == ("S", "Hz")
    assert_allclose(data.omega, 2 * np.pi * theirs.f)
    assert_allclose(data.response, theirs.s, atol=1e-14)
    assert_allclose(data.z0, theirs.z0.real.mean(axis=0))


def test_the_specifications_examples_of_impedance_and_mixed_modes():
    first, second = (loworder.load(data_file(f"touchstone/{name}")) for name in ("v1_z.s1p", "v2_z.ts"))
    assert_allclose(first.response, second.response)
    assert_allclose(first.response[0].item(), 74.25 * np.exp(-4j * np.pi / 180))
    Y = loworder.load(data_file("touchstone/v2_y_mixed_mode.ts")).response[0]
    current = Y @ [0, 0.5, -0.5, 0, 0, 0]  # one volt between ports 2 and 3
    assert_allclose([(current[1] - current[2]) / 2, current[5] + current[4], current[0]], [8 + 9j, 1 + 3j, 0.2 - 0.2j])


@pytest.mark.parametrize(("kind", "scale"), [("S", 1), ("Y", 1 / 25), ("Z", 25)])
def test_version_1_is_normalised_and_runs_by_columns_and_version_2_is_not(loaded, kind, scale):
    assert_allclose(loaded(f"# {kind} RI R 25 Hz\n1{ROW}").response[0], scale * BY_ROWS.T)
    data = loaded(VERSION_2.format(kind, "[Reference]\n40 ! left\n90"))
    assert_array_equal(data.response[0], BY_ROWS)
    assert (data.kind, data.z0.tolist()) == (kind, [40, 90])


@pytest.mark.parametrize(("kind", "convert", "scale"), [("H", h2s, 25), ("G", g2s, 1 / 25)])
def test_hybrid_parameters_become_scattering_parameters(loaded, kind, convert, scale):
    assert_allclose(loaded(VERSION_2.format(kind, "[Reference] 40 90")).response, convert(BY_ROWS[None], [40, 90]))
    in_units = BY_ROWS.T * [[scale, 1], [1, 1 / scale]]
    assert_allclose(loaded(f"# {kind} RI R 25\n1{ROW}").response, convert(in_units[None], 25))


@pytest.mark.parametrize(
    ("kind", "modes", "ports"),
    [("S", (1, -1), [[0, -1], [-1, 0]]), ("Z", (100, 25), 50 * np.eye(2)), ("Y", (0.01, 0.04), np.eye(2) / 50)],
)
def test_mixed_modes_of_known_circuits(loaded, kind, modes, ports):
    text = VERSION_2.format(kind, "[Mixed-Mode Order] D1,2\nC1,2").replace(ROW, " {} 0 0 0 0 0 {} 0".format(*modes))
    assert_allclose(loaded(text).response[0], ports, atol=1e-15)


@pytest.mark.parametrize("shape", ["Upper", "lower"])
def test_a_triangle_fills_both_sides(loaded, shape):
    text = VERSION_2.format("S", f"[Matrix Format] {shape}").replace("12_21", "21_12").replace(" 7 8", "")
    assert_array_equal(loaded(text).response[0], [[1 + 2j, 3 + 4j], [3 + 4j, 5 + 6j]])


@pytest.mark.parametrize("noise", ["1 0 1 0 1e-18\n2 .9 .4 35 .3", "2 .9 .4 35 .3\n3 .9 .4 35 .3"])
def test_a_noise_block_is_left_out(loaded, noise):
    data = loaded(f"# RI\n1{ROW}2{ROW}{noise}")
    assert (len(data.omega), data.notes) == (2, ("The noise data were left out.",))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_a_name_without_the_ports(loaded, encoding, newline):
    text = "! 23 °C\n#\tmhz s db r50\n\n1D0\t-20\t90 ! µ\n2 -6 0\n\x1a".replace("\n", newline)
    data = loaded(text, "export.txt", encoding)
    assert_allclose([data.omega[0], data.response[0].item()], [2e6 * np.pi, 0.1j], atol=1e-15)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"# RI\n1{ROW}2 1 2 3 4\n", "Line 3: .* cut off"),
        (f"# RI\n1 1 2 3 4\n2{ROW}", "Line 2: .* 9 numbers"),
        ("# RI\n1 1 2\n2 1 2\n3 1 2\n", "Line 3: .*2-port has 9"),
        (f"# RI\n1{ROW}2 1 2 x 4 5 6 7 8\n", "Line 3: 'x' is not a number"),
        ("# RI\n1 0,5 2 3 4 5 6 7 8\n", "Line 2: .*decimal points"),
        ("# RI\n1 nan 2 3 4 5 6 7 8\n", "Line 2: 'nan' is not finite"),
        (f"# RI\n2{ROW}1 1 1 1 1\n3{ROW}", "Line 4: .*noise"),
        ("# DB\n1 1e4 2 3 4 5 6 7 8\n", "Line 2: .*too large for dB"),
        (f"1{ROW}", "Line 1: .*option line"),
        (f"# GHz T RI\n1{ROW}", "Line 1: 'T' is not an option"),
        (f"# RI DB\n1{ROW}", "Line 1: 'DB' contradicts"),
        (f"# RI R -50\n1{ROW}", "Line 1: .*positive"),
        (f"# RI\n1{ROW}# MA\n2{ROW}", "Line 3: a second"),
        ("! only a comment\n# RI\n", "without any network data"),
        (VERSION_2.format("S", "[Reference] 50"), "Line 5: .*1 reference resistances for 2"),
        (VERSION_2.format("S", "[Number of Frequencies] 2"), "Line 5: 2 frequencies are announced"),
        (VERSION_2.format("S", "[Mixed-Mode Order] D1,2 S1"), "Line 5: .*each of the 2 ports"),
        (VERSION_2.format("S", "[Binary] 64"), "Line 5: .*not a keyword"),
        (VERSION_2.format("S", "").replace("2.0", "3.0"), "Line 1: .*Version"),
        (VERSION_2.format("S", "").replace("[Two", "!"), "Two-Port Data Order"),
        (f"! loworder_format 2\n# RI\n1{ROW}", "Upgrade loworder"),
    ],
)
def test_a_broken_file_gives_the_line_and_the_cause(loaded, text, words):
    with pytest.raises(InputError, match=words):
        loaded(text)


@pytest.mark.parametrize(
    ("name", "z0"), [("a.s1p", [75]), ("a.s2p", [50, 50]), ("a.s2p", [50, 20]), ("a.s5p", [9] * 5), ("a.ts", [1, 2, 3])]
)
def test_scikit_rf_reads_what_is_written(tmp_path, name, z0):
    names = [f"a\n# GHz {k}" for k in range(len(z0))]
    model, omega = (
        replace(random_system(0, 4, len(z0), len(z0)), kind="S", z0=z0, input_names=names),
        np.array([0, 1, 5]),
    )
    loworder.save(model, tmp_path / name, omega=omega)
    theirs = Touchstone(tmp_path / name)
    assert_allclose(theirs.s, transfer(model, 1j * omega))
    assert_allclose(2 * np.pi * theirs.f, omega)
    assert_array_equal(theirs.z0[0], z0)


@pytest.mark.parametrize("name", ["a.s2p", "a.ts"])
@pytest.mark.parametrize("kind", "YZ")
def test_admittance_and_impedance_come_back_in_their_units(tmp_path, name, kind):
    loworder.save(data := replace(loworder.load("example:line:5"), kind=kind), tmp_path / name)
    assert_allclose(loworder.load(tmp_path / name).response, data.response, rtol=1e-14)


def test_the_default_frequencies_catch_a_sharp_resonance(tmp_path):
    loworder.save(replace(StateSpace.from_tf([1e-3, 0], [1, 1e-3, 49]), kind="S"), tmp_path / "a.s1p")
    data = loworder.load(tmp_path / "a.s1p")
    assert_allclose([abs(data.response).max(), data.omega[0], data.omega[-1]], [1, 0.7, 70], rtol=1e-6)


def test_the_model_must_be_a_network_with_the_ports_of_the_name(tmp_path):
    with pytest.raises(InputError, match="--kind"):
        loworder.save(random_system(0), tmp_path / "a.s1p")
    with pytest.raises(InputError, match=r"End the name in \.s2p"):
        loworder.save(loworder.load("example:line"), tmp_path / "a.s3p")


def test_minus_infinity_in_decibels_is_zero(loaded):
    assert loaded("# DB\n1 -inf 0", "a.s1p").response.item() == 0


@pytest.mark.parametrize(
    ("den", "dt"), [([1, 0, 4], None), ([1, 0], None), ([1], None), ([1, 0], 0.1), ([1, 0, -1.21], 1), ([1, -1], 1)]
)
def test_the_default_frequencies_avoid_poles_on_the_boundary(tmp_path, den, dt):
    loworder.save(replace(StateSpace.from_tf([1], den, dt), kind="Z"), tmp_path / "a.ts")
    data = loworder.load(tmp_path / "a.ts", dt=dt)
    assert_allclose(data.response.ravel(), 1 / np.polyval(den, np.exp(1j * data.omega * dt) if dt else 1j * data.omega))


def test_decibels_under_the_default_format_get_a_note(tmp_path):
    (tmp_path / "a.s1p").write_text("# GHz S\n1 -20 45\n")
    assert "magnitudes are negative" in loworder.load(tmp_path / "a.s1p").notes[0]
