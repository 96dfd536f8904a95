import csv
from pathlib import Path

from numpy.testing import assert_allclose


def test_terminal_json_and_csv_hold_the_same_sweep(cli):
    rows = cli("sweep g.mat --orders 1:3 --method bt --json --csv t.csv --plot t.svg").json
    saved = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    shown = [line.split() for line in cli("sweep g.mat --orders 1:3 --method bt").out.splitlines()[2:]]
    assert [row["order"] for row in rows] == [int(row["order"]) for row in saved] == [1, 2, 3]
    assert [row["error"] for row in rows] == [float(row["error"]) for row in saved]
    assert_allclose([float(row[1]) for row in shown], [row["error"] for row in rows], rtol=1e-3)
    assert "proved impossible" in Path("t.svg").read_text()


def test_a_refused_method_is_a_row(cli):
    outcome = cli("compare g.mat -r 2 --keep-dc --methods bt,spa --json --plot c.png")
    assert outcome.status == 0
    assert [(row["method"], row["status"]) for row in outcome.json] == [("spa", "converged"), ("bt", "failed")]
    assert "cannot honour --keep-dc" in cli("compare g.mat -r 2 --keep-dc --methods bt,spa").out
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")
