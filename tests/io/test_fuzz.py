"""Damaged files give a model or an InputError: never another exception, a warning, a crash or a hang.

LOWORDER_FUZZ_ROUNDS sets the number of mutations of each sample, for a longer run than the default.
"""

import faulthandler
import io
import os
import random
import re
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import loworder
from loworder import InputError, LoworderWarning

ROUNDS = int(os.environ.get("LOWORDER_FUZZ_ROUNDS", "60"))
FIXTURES = Path(__file__).parents[1] / "fixtures"
WORDS = [
    *b'0 -1 1 2 5 58 58b 1e999 1e308 -1e308 1e-320 nan inf 999999 1,5 1_0 . - e [ ] ! # % " , ;'.split(),
    *b"( ) { } | R H G Z DB dB Hz re im deg S00 S(9,9) D1,1 [End] [Reference] pattern complex array symmetric".split(),
    *(
        b"",
        b" ",
        b"\t",
        b"\n",
        b"\r",
        b"\0",
        b"\xff\xfe",
        b"\xb2",
        "\u0663".encode(),
        b"9" * 20,
        b"9" * 5000,
        b"[" * 5000,
    ),
]
UFF = b"""    -1\n%s\nNONE\nNONE\nNONE\nNONE\nNONE
    4         0    0         0 NONE               1   1 NONE               3   1
         5         2         1  0.00000E+00  3.12500E-02  0.00000E+00
        18    0    0    0 NONE                 Hz\n12\n13\n0\n%s    -1\n"""


def matlab(version="5"):
    """Not compressed, since a checksum would stop most mutations at the door."""
    model = {"A": sp.csc_array(-np.eye(2)), "B": np.ones((2, 1), "u1"), "Ts": 0.5}
    more = {"s": {"z": 1j, "c": np.array(["ab", 1.0], object)}, "InputName": "u"} if version == "5" else {}
    scipy.io.savemat(stream := io.BytesIO(), model | more, format=version)
    return stream.getvalue()


SAMPLES = {
    **{
        path.name: path.read_bytes()
        for path in sorted(FIXTURES.glob("format1*"))
        if not re.search(r"\.[CDE]\.", path.name)
    },
    "v5.mat": matlab(),
    "v4.mat": matlab("4"),
    "noise.s2p": b"! Port[1] = a\n# MHz H DB R 50\n1 1 2 3 4 5 6 7 8\n2 1 2 3 4 5 6 7 8\n1 1 2 3 4\n",
    "solver.s1p": b"# GHz S MA\n1 1 2\n! Port Impedance 30 1\n2 1 2\n! Port Impedance 31 1\n",
    "modes.ts": b"[Version] 2.1\n# Y\n[Number of Ports] 2\n[Matrix Format] Lower\n"
    b"[Mixed-Mode Order] D1,2 C1,2\n1 1 2 3 4 5 6",
    "title.csv": b'Bode;2\n"f";a mag;a phase\nkHz;dB;deg\n1,5;2;3\n\n2.000,5;4;5\nEND\n',
    "steps.txt": b"Freq.\tV(a)\n" + b"Step Information: R=1 (Step: 1/2)\n1.0\t(1dB,2\xb0)\n2.0\t(3dB,4\xb0)\n" * 2,
    "spaces.dat": b"# f (Hz) Re(S11) Im(S11)\n1 2 3\n4 5 6\n",
    "text.uff": UFF % (b"    58", b" 1.0E+00-2.0E+00 3.0E+00 4.0E+00\n") * 2,
    "binary.uff": UFF % (b"    58b     1     2    11    16", np.ones(4, "<f4").tobytes()),
}


def mutated(raw, rng, is_text):
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, choice = rng.randrange(len(raw) + 1), rng.random()
        if choice < 0.08:
            raw = raw[:at]
        elif is_text and choice < 0.8:
            pieces = raw.splitlines(True) if choice < 0.3 else re.split(rb"([\s,;]+)", raw)
            if pieces:
                pieces[rng.randrange(len(pieces))] = rng.choice(
                    [rng.choice(WORDS), rng.choice(pieces) * rng.randrange(3)]
                )
            raw = b"".join(pieces)
        else:
            new = rng.choice([rng.randbytes(1), bytes([rng.randrange(20)]), b"\xff\xff\xff\x7f", b"\xff" * 8, bytes(4)])
            raw = raw[:at] + new + raw[at + len(new) :]
    return raw


def repacked(raw, rng):
    """Damage inside an archive's member, under a valid checksum."""
    with zipfile.ZipFile(io.BytesIO(raw)) as old, zipfile.ZipFile(stream := io.BytesIO(), "w") as new:
        chosen = rng.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, mutated(old.read(name), rng, rng.random() < 0.3) if name == chosen else old.read(name))
    return stream.getvalue()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    for member in FIXTURES.glob("*.mtx"):
        (tmp_path / member.name).write_bytes(member.read_bytes())
    (path := tmp_path / name).write_bytes(SAMPLES[name])
    loworder.load(path)
    refused = 0
    for seed in range(ROUNDS):
        rng, raw = random.Random(seed), SAMPLES[name]
        path.write_bytes(
            repacked(raw, rng) if name.endswith("npz") and seed % 2 else mutated(raw, rng, b"\0\0\0" not in raw)
        )
        faulthandler.dump_traceback_later(120, exit=True)
        try:
            with warnings.catch_warnings(action="error"):
                warnings.simplefilter("ignore", LoworderWarning)
                loworder.load(path)
        except InputError as cause:
            assert len(str(cause)) < 1500
            refused += 1
        finally:
            faulthandler.cancel_dump_traceback_later()
    assert refused > ROUNDS / 20
