import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import loworder
from loworder import InputError

from support import data_file, random_system, transfer

HERTZ, VALUES = np.array([500, 2000]), np.array([0.1j, -10])
PLAIN = "Frequency (Hz),Gain (dB),Phase (deg)\n500,-20.0,90\n2000,20.0,180\n"
SAME_RESPONSE = {
    "plain": PLAIN,
    "titles and a footer": "Bode plot,,\nPoints,2\nRange,1,2,V\n,,\n"
    + PLAIN.replace("\n2000", "\n\n,,\n2000")
    + "END\n",
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "a separator hint": "sep=|\n" + PLAIN.replace(",", "|"),
    "upper case and tabs": PLAIN.upper().replace(",", "\t"),
    "spaces": "# " + PLAIN.replace(",", " "),
    "aligned, with decimal commas": "f in kHz   Real part   Imaginary part\n  0,5     0      0,1\n  2,0   -10      0\n",
    "quoted, with thousands": '"Freq\n[Hz]","Mag","Phase [°]"\n"500.0","0.1","90"\n"2,000.0","10","180"\n',
    "European thousands": "Frequenz/Hz;Betrag;Phase/Grad\n500,0;0,1;90\n2.000,0;10;180\n",
    "a row of units": "Frequency,Gain,Phase\nkHz,dB,rad\n.5,-20,1.5707963267948966\n2,20,3.141592653589793\n",
    "snake case, in another order": ",im,freq_mhz,re,remark\n0,0.1,5e-4,0,ok\n1,0,2e-3,-10,ok\n",
    "camel case": "freqHz,magDb,phaseDeg\n500,\u221220,90\n2000,20,180\n",
    "millihertz": "f (mHz),|H|,arg(H) (deg)\n5e5,.1,90\n2e6,10,180\n",
    "angular": f"omega,Re(G),Im(G)\n{1000 * np.pi},0,.1\n{4000 * np.pi},-10,0\n",
    "upper case and angular": f"FREQ RAD/S,RE (M/S),IM (M/S)\n{1000 * np.pi},0,.1\n{4000 * np.pi},-10,0\n",
    "units in the cells": "500 Hz,-20 dB,90°\n2 kHz,20 dB,180°\n",
    "complex cells": "f (Hz),G\n500,(0+0.1j)\n2000,-10-0i\n",
    "LTspice, polar": "Freq.\tV(out)\n5.0e+02\t(-2.0e+01dB,9.0e+01°)\n2.0e+03\t(2.0e+01dB,1.8e+02°)\n",
    "LTspice, Cartesian": "Freq.\tV(out)\n5.0e+02\t0.0e+00,1.0e-01\n2.0e+03\t-1.0e+01,0.0e+00\n",
    "falling, with the header repeated": "f/Hz,re,im\n2000,-10,0\nf/Hz,re,im\n500,0,.1\n",
    "a network analyser": "!CSV A.01\nBEGIN CH1_DATA\nFreq(Hz),S21(DB),S21(DEG)\n500,-20,90\n2000,20,180\nEND\n",
    "trace names": "freq[Hz];re:Trc1_S21;im:Trc1_S21;\n500;0;0.1;\n2000;-10;0;\n",
    "a field solver": '"Freq [kHz]","dB(S(1,1)) []","ang_deg(S(1,1)) [deg]"\n.5,-20,90\n2,20,180\n',
    "the drive level": "#, Frequency (Hz), Amplitude (Vpp), Gain (dB), Phase (°)\n1,500,.2,-20,90\n2,2e3,.2,20,180",
    "a reference channel": "f/Hz,Ch 1 Magnitude (dB),Ch 2 Magnitude (dB),Ch 2 Phase (deg)\n500,0,-20,90\n2e3,0,20,180",
    "both forms": "f/Hz,re,im,mag,phase,coherence\n500,0,.1,.1,90,1\n2000,-10,0,10,180,1\n",
    "a negated imaginary part": "f/Hz,Re(Z)/Ohm,-Im(Z)/Ohm,|Z|/Ohm,Phase(Z)/deg\n500,0,-.1,.1,90\n2e3,-10,0,10,180",
    "primes": "Index;Frequency (Hz);Z' (Ω);-Z'' (Ω);Z (Ω);-Phase (°)\n1;500;0;-.1;.1;-90\n2;2e3;-10;0;10;-180",
    "a potentiostat": "Freq\tZreal\tZimag\tZsig\nHz\tohm\tohm\tV\n500\t0\t.1\t1\n2e3\t-10\t0\t1",
    "a lag": "f/Hz,Magnitude,Phase lag (deg)\n500,.1,-90\n2000,10,180\n",
    "a dash that is no sign": "f/Hz,-X Magnitude,-X - Phase (deg),Coherence magnitude\n500,.1,90,1\n2000,10,180,1\n",
    "prefixes": "f/Hz,R (kOhm),X (mΩ)\n500,0,100\n2000,-.01,0\n",
    "prefixes that stand apart": "Freq K Hz,Re (k Ohm),Im (k Ohm)\n.5,0,1e-4\n2,-.01,0\n",
    "millisiemens": "f/Hz,|Y| (mS),Phase (deg)\n500,100,90\n2000,1e4,180\n",
    "the frequency for each trace": "f/Hz,dB,f/Hz,deg\n500,-20,500,90\n2000,20,2000,180\n",
}


@pytest.fixture
def loaded(tmp_path):
    def load(text, encoding="utf-8", **options):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return loworder.load(tmp_path / "a.csv", **options)

    return load


def assert_is_the_response(data):
    assert_allclose(data.omega, 2 * np.pi * HERTZ)
    assert_allclose(data.response, VALUES[:, None, None], atol=1e-13)


@pytest.mark.parametrize("form", SAME_RESPONSE)
def test_every_spelling_gives_the_same_response(loaded, form):
    assert_is_the_response(loaded(SAME_RESPONSE[form]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1", "mac-roman"])
def test_encodings(loaded, encoding):
    assert_is_the_response(loaded(SAME_RESPONSE["LTspice, polar"].replace("\n", "\r\n"), encoding))


@pytest.mark.parametrize(
    ("name", "skip", "columns"),
    [
        ("siglent_sds3034x_bode_dm.csv", 29, [1]),
        ("siglent_sds2104x_bode_2ch.csv", 28, [1, 3]),
        ("bode100_gain_phase.csv", 21, [3]),
        ("ltspice_ac_dm.txt", 2, [1]),
        ("ltspice_ac_cm.txt", 1, [1]),
    ],
)
def test_public_exports(name, skip, columns):
    lines = data_file(f"measured/{name}").read_text("latin-1").splitlines()[skip:]
    table = np.loadtxt([re.sub(r"[(),°]|dB", " ", line) for line in lines])
    phases = table[:, [6] if "bode100" in name else np.add(columns, 1)]
    data = loworder.load(data_file(f"measured/{name}"))
    assert_allclose(data.omega, 2 * np.pi * table[:, 0])
    assert_allclose(data.response[:, :, 0], 10 ** (table[:, columns] / 20) * np.exp(1j * np.radians(phases)))
    assert "1 frequency in Hz" in data.notes[0]


def test_the_public_table_without_a_header():
    path = data_file("measured/hammer_frf_point1.txt")
    with pytest.raises(InputError, match="--columns"):
        loworder.load(path)
    assert_allclose(loworder.load(path, columns="f,re,im", unit="Hz").response.ravel(), np.loadtxt(path) @ [0, 1, 1j])


@pytest.mark.parametrize(
    ("text", "words", "options"),
    [
        ("500,-20,90\n2000,20,180", "--columns", {"columns": "f,db,deg", "unit": "hz"}),
        (PLAIN.replace(" (Hz)", ""), "Hz or rad/s. Give --unit", {"unit": "Hz"}),
        (PLAIN.replace(" (deg)", ""), "degrees .* or radians .* f,db,deg", {"columns": ["freq", "dB", "deg"]}),
        (PLAIN.replace(" (dB)", ""), "'Gain' does not say", {"columns": "f db deg"}),
        (PLAIN.replace("Gain (dB)", "Magnitude"), "Line 2: the magnitude .* negative", {"columns": "f,db,deg"}),
        (PLAIN.replace("Gain (dB)", "Log Mag"), "'Log Mag' does not say", {"columns": "f,db,deg"}),
        (
            "f/Hz,Loss (dB),-Phase (deg)\n500,20,-90\n2e3,-20,180",
            "as positive .* f,-db,-deg",
            {"columns": "f,-db,-deg"},
        ),
        ("a,.5,7,0,.1\nb,2,8,-10,0", "No header", {"columns": "skip,f,skip,re,im", "unit": "kHz"}),
    ],
)
def test_what_is_ambiguous_is_asked_for(loaded, text, words, options):
    with pytest.raises(InputError, match=words):
        loaded(text)
    assert_is_the_response(loaded(text, **options))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (PLAIN + "3000,1", {}, "Line 4: column 3 is empty or cut off"),
        (PLAIN + "3000,#N/A,1\n4000,1,1", {}, "Line 4: column 2 holds '#N/A'"),
        (PLAIN + "#N/A,1,1\n4000,1,1", {}, "Line 4: column 1 holds '#N/A'"),
        (PLAIN.replace("\n500", "\n0,nan,nan\n500"), {}, "Line 2: column 2 holds 'nan'"),
        (PLAIN.replace("500", "n/a"), {}, "Line 2: column 1 holds 'n/a'"),
        (PLAIN.replace("-20.0", "(20.0)"), {}, "Line 2: .* not a plain number"),
        (PLAIN + "3000,1,5,2\n4000,1,1", {}, "Line 4: it has 4 numbers"),
        (PLAIN + "3000,1e999,1", {}, "Line 4: .* not a finite"),
        (PLAIN + "3000,1e9,1", {}, "Line 4: .* too large for dB"),
        ("f/Hz;re;im\n1;0.5;1\n2;0,5;1", {}, "Line 3: .* decimal mark"),
        ("f/Hz;re;im\n1,000;1;1\n2,000;1;1", {}, "Line 2: .* decimals or thousands"),
        ("f/Hz,dB\n1,2\n3,4", {}, "only two columns"),
        ("f/Hz,re,im,f/Hz,re,im\n1,1,1,2,1,1", {}, "different frequencies"),
        ("Dear all,\nhere it is.", {}, "row of numbers"),
        (PLAIN, {"columns": "f,re"}, "names 2 columns"),
        (PLAIN, {"columns": "f,re,deg"}, "re with im"),
        (PLAIN, {"columns": "f,db,degg"}, "Did you mean 'deg'"),
        (PLAIN, {"unit": "rpm"}, "Unknown unit"),
    ],
)
def test_a_broken_table_gives_the_line_and_the_cause(loaded, text, options, words):
    with pytest.raises(InputError, match=words):
        loaded(text, **options)


def test_columns_pair_by_name_and_entries_make_a_matrix(loaded):
    data = loaded("f/Hz,Re left,Re right,Im right,Im left\n1,1,2,3,4")
    assert (data.output_names, data.response.ravel().tolist()) == (("left", "right"), [1 + 4j, 2 + 3j])
    data = loaded("Freq [GHz],reS11,imS11,re(S21),im(S21),S12 (real),S12 (imag),re:S22,im:S22\n1,1,0,2,0,3,0,4,0")
    assert (data.kind, data.response[0].tolist()) == ("S", [[1, 3], [2, 4]])
    assert loaded(SAME_RESPONSE["a field solver"]).kind == "S"
    assert loaded(SAME_RESPONSE["a network analyser"]).output_names == ("S21",)
    assert loaded("f/Hz,Impedance (Real),Impedance (Imag)\n1,2,3").kind == "Z"
    assert [loaded(SAME_RESPONSE[form]).kind for form in ("primes", "prefixes", "millisiemens")] == ["Z", "Z", "Y"]
    assert loaded("f/Hz,Re Z,Im Z\n1,2,3").kind is None  # this may be a direction


def test_each_step_of_a_simulation_is_an_output(loaded):
    step = "Step Information: R={0}K  (Step: {0}/2)\n1.0\t{0}.0,0.0\n2.0\t0.0,{0}.0\n"
    data = loaded("Freq.\tV(a)\n" + step.format(1) + step.format(2))
    assert (data.output_names, data.response[:, :, 0].tolist()) == (("V(a) R=1K", "V(a) R=2K"), [[1, 2], [1j, 2j]])


@pytest.mark.parametrize("separator", ",;\t ")
def test_a_name_cannot_become_a_formula_or_a_column(tmp_path, separator):
    names = ["=1+1", 'a",=2;@b\t+c\n-d =e']
    model = replace(random_system(0, 3, 2, 11), output_names=names)
    loworder.save(model, tmp_path / "a.csv", omega=[1, 2])
    header, *rows = (tmp_path / "a.csv").read_text("utf-8").splitlines()
    assert not any(cell.startswith(tuple("=+-@")) for cell in next(csv.reader([header], delimiter=separator)))
    assert len(next(csv.reader([header]))) == 45
    assert_allclose(
        np.loadtxt(rows, delimiter=",")[:, 1:].copy().view(complex), transfer(model, [1j, 2j]).reshape(2, -1)
    )
    assert_allclose(loworder.load(tmp_path / "a.csv").response, transfer(model, [1j, 2j]))
