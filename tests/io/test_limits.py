import io
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pytest

from loworder.io import mat73

MAT_HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"
MARKET = "%%MatrixMarket matrix {} real general\n{}\n1 1 1\n"
UFF = "    -1\n{}\na\nb\nc\nd\ne\n4 0 0 0 a 1 1 b 1 1\n5 9999999999 1 0.0 1.0 0.0\n18\n0\n0\n0\n1.0 2.0\n    -1\n"
UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
import loworder
for name in sys.argv[1:]:
    try:
        print(loworder.load(name))
    except loworder.InputError as cause:
        print(cause)
"""


def mat_variable(kind, rows, columns):
    body = struct.pack("<IIII IIii HH4s", 6, 8, kind, 0, 5, 8, rows, columns, 1, 1, b"A")
    return struct.pack("<II", 14, len(body)) + body


def packed(content):
    return struct.pack("<II", 15, len(data := zlib.compress(content))) + data


def archive(shape):
    np.lib.format.write_array_header_1_0(
        header := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as file:
        file.writestr("A.npy", header.getvalue())
    return stream.getvalue()


CLAIMS = {
    "dense.mat": (MAT_HEADER + mat_variable(6, 10**5, 10**5), "limit for a dense array"),
    "packed.mat": (MAT_HEADER + packed(mat_variable(6, 10**5, 10**5)), "limit for a dense array"),
    "sparse.mat": (MAT_HEADER + mat_variable(5, 2 * 10**9, 2 * 10**9), "50,000,000 rows"),
    "cell.mat": (MAT_HEADER + mat_variable(1, 10**4, 10**4), "cut off"),
    "four.mat": (struct.pack("<5i2s", 0, 10**5, 10**5, 0, 2, b"A") + bytes(8), "damaged"),
    "huge.npz": (archive((10**5, 10**5)), "limit for a dense array"),
    "hollow.npz": (archive((14000, 14000)), "do not fill"),
    "size.A.mtx": (MARKET.format("coordinate", "2000000000 2000000000 1"), "50,000,000 rows"),
    "count.A.mtx": (MARKET.format("coordinate", "2 2 99999999999"), "announced"),
    "array.A.mtx": (MARKET.format("array", "100000 100000"), "limit for a dense array"),
    "name.s99999p": ("# RI\n1 2 3\n", "limit is 1 to 1000"),
    "most.s1000p": ("# RI\n1 2 3\n", "cut off"),
    "ports.ts": ("[Version] 2.0\n#\n[Number of Ports] 999999999\n1 2 3\n", "limit is 1 to 1,000"),
    "points.ts": ("[Version] 2.0\n#\n[Number of Ports] 1\n[Number of Frequencies] 99999999\n1 2 3\n", "announced"),
    "text.uff": (UFF.format("58"), "points need"),
    "binary.uff": (UFF.format("58b 1 2 11 79999999992"), "should follow"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is that of Linux")
def test_a_huge_claim_is_refused_before_memory_is_taken(tmp_path):
    for name, (content, _) in CLAIMS.items():
        for file in {name, name.replace(".A.", ".B.")}:
            (tmp_path / file).write_bytes(content if isinstance(content, bytes) else content.encode())
    for name, side in (("huge73.mat", 10**5), ("hollow73.mat", 14000)):
        mat73.write_variables({"B": 1.0}, tmp_path / name)
        with h5py.File(tmp_path / name, "r+") as file:
            file.create_dataset("A", (side, side), float, chunks=(10, 10))
    with (tmp_path / "long.csv").open("wb") as stream:
        stream.truncate(3 * 10**9)
    wanted = {name: words for name, (_, words) in CLAIMS.items()} | {
        "huge73.mat": "limit for a dense array",
        "hollow73.mat": "more than the file can hold",
        "long.csv": "limit for text",
        "example:plate:1e10": "to 4,000,000",
    }

    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP, *wanted], cwd=tmp_path, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    assert [
        line for line, words in zip(done.stdout.splitlines(), wanted.values(), strict=True) if words not in line
    ] == []
