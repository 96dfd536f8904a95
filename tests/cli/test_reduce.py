from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.signal
from numpy.testing import assert_allclose

import loworder
from loworder.systems.algebra import multiply

from support import arrays, difference, oracle_hankel_values, oracle_peak, random_system, transfer


def test_summary_has_the_true_figures(cli):
    status, out, err = cli("reduce g.mat --order 2 --effort quick -o small.mat")
    g, small = loworder.load("g.mat"), loworder.load("small.mat")
    error, truncated = oracle_peak(difference(g, small)), loworder.reduce(g, 2, method="bt").model
    assert (status, err) == (0, "")
    assert "Reduced from 8 to 2 states" in out
    assert f"{error:.4g} (relative {error / oracle_peak(g):.3g}, exact)" in out
    assert f"Plain truncation  {oracle_peak(difference(g, truncated)):.4g}" in out
    assert f"D changed by {abs(small.D.item()):.3g}; --keep-feedthrough keeps it" in out


def test_the_constant_of_an_algebraic_equation_is_no_change_of_d(cli):
    g = loworder.StateSpace(np.diag([-1, -3, -1]), np.ones(3), np.ones(3), E=np.diag([1, 1, 0]))
    loworder.save(g, "e.mat")
    assert "Feedthrough" not in cli("reduce e.mat -r 1 --method bt -o s.mat").out
    assert_allclose(loworder.load("s.mat").D, 1)


def test_kept_feedthrough_is_not_mentioned(cli):
    assert "Feedthrough" not in cli("reduce g.mat -r 2 --method bt").out
    assert cli("reduce g.mat -r 2 --method hankel --keep-feedthrough --json").json["model"]["D"] == [[0]]


def test_json_holds_the_model_and_its_error(cli):
    record = cli("reduce wide.mat -r 3 --method bt --inputs 1,3 --outputs 2 --json").json
    g = loworder.load("wide.mat")
    chosen = loworder.StateSpace(g.A, g.B[:, [0, 2]], g.C[[1]])
    small = loworder.StateSpace(*(record["model"][name] for name in "ABCD"))
    assert_allclose(record["error"], oracle_peak(difference(chosen, small)), rtol=1e-6)
    assert oracle_hankel_values(chosen)[3] * (1 - 1e-6) <= record["lower_bound"] <= record["error"]


def test_weights_come_from_files_and_numbers(cli):
    weight = loworder.StateSpace.from_tf([1], [1, 1])
    loworder.save(weight, "w.mat")
    record = cli("reduce g.mat -r 2 --effort quick --input-weight w.mat --output-weight 3 -o s.mat --json").json
    error = difference(loworder.load("g.mat"), loworder.load("s.mat"))
    assert_allclose(record["error"], 3 * oracle_peak(multiply(error, weight)), rtol=1e-6)


def test_band_is_in_the_unit_given(cli):
    cli("reduce g.mat -r 2 --method bt -o s.mat")
    error = difference(loworder.load("g.mat"), loworder.load("s.mat"))
    peak = abs(transfer(error, 2j * np.pi * np.linspace(1, 2, 500))).max()
    assert_allclose(cli("error g.mat s.mat --band 1Hz:2Hz --json").json["error"], peak, rtol=1e-4)
    assert "from 1 Hz to 2 Hz" in cli("error g.mat s.mat --band 1Hz:2Hz").out


def test_flags_reach_the_library(cli, monkeypatch):
    seen, result = {}, loworder.reduce(random_system(1), 2, method="bt")
    monkeypatch.setattr(loworder, "reduce", lambda *_, **keywords: seen.update(keywords) or result)
    flags = (
        "--passive --reciprocal --keep-structure --dc-gain '1,2;3,4' --seed 0 --degree 0 --relative --option t_end=2"
    )
    assert cli(f"reduce g.mat --tol 0.1 {flags} --start wide.mat --controller g.mat").status == 0
    assert (seen.pop("start").inputs, seen.pop("controller").inputs) == (3, 1)
    assert seen == {
        "tol": 0.1,
        "method": "auto",
        "passive": True,
        "reciprocal": True,
        "keep_structure": True,
        "seed": 0,
        "keep_dc": [[1, 2], [3, 4]],
        "degree": 0,
        "weights": "relative",
        "t_end": 2,
        "progress": False,
    }


@pytest.mark.parametrize("interrupted", [False, True])
def test_the_best_model_is_written_on_a_miss_and_on_ctrl_c(cli, monkeypatch, interrupted):
    best = loworder.reduce(random_system(1), 2, method="bt")

    def reduce(*_, **__):
        if interrupted:
            raise loworder.Interrupted(replace(best, status="stopped"))
        return replace(best, status="tolerance_not_met")

    monkeypatch.setattr(loworder, "reduce", reduce)
    status, out, _ = cli("reduce g.mat --tol 1e-3 -o best.mat")
    assert status == (130 if interrupted else 3)
    assert "the best model found" in out
    assert_allclose(loworder.load("best.mat").A, best.model.A)


@pytest.mark.parametrize(
    "flags",
    [
        *("-o no/s.mat", "-o s.xyz", "-o s.c", "-o g.mat", "-o s.mat -o ./s.mat", "--save-basis b.cir"),
        *("-o s.cir --discretize 0.1", "-o s.s1p --discretize 0.1"),
        *("--plot no/p.png", "--plot p.gif", "--report no/r.html", "--report r.mat"),
    ],
)
def test_outputs_are_checked_before_the_work(cli, monkeypatch, flags):
    monkeypatch.setattr(loworder, "reduce", lambda *_, **__: pytest.fail("the work began"))
    assert cli(f"reduce g.mat -r 2 {flags}").status == 2


def test_the_saved_basis_projects_the_model(cli):
    assert cli("reduce g.mat -r 3 --method bt -o s.mat --save-basis basis.mat").status == 0
    basis = scipy.io.loadmat("basis.mat")
    assert_allclose(basis["W"].T @ loworder.load("g.mat").A @ basis["V"], loworder.load("s.mat").A, atol=1e-9)


def test_a_missing_basis_costs_neither_the_model_nor_the_summary(cli):
    status, out, err = cli("reduce g.mat -r 3 --method hankel -o s.mat --save-basis basis.mat")
    assert (status, Path("s.mat").exists()) == (2, True)
    assert "H-infinity error" in out
    assert "no projection basis" in err


def test_discretize_applies_to_the_saved_model(cli):
    cli("reduce g.mat -r 3 --method bt -o s.mat")
    assert "discretised by tustin" in cli("reduce g.mat -r 3 --method bt -o d.mat --discretize 0.1:tustin").out
    *matrices, _ = scipy.signal.cont2discrete(arrays(loworder.load("s.mat")), 0.1, "bilinear")
    points = np.exp([0.1j, 2j])
    assert_allclose(transfer(loworder.load("d.mat"), points), transfer(loworder.StateSpace(*matrices), points))


def test_a_warning_is_one_line(cli):
    A = np.diag(np.linspace(0.5, 0.99, 20))
    scipy.io.savemat("d.mat", {"A": A, "B": np.ones((20, 1)), "C": np.ones((1, 20))})
    _, _, err = cli("info d.mat")
    assert err.startswith("loworder: warning:")
    assert err.count("\n") == 1
    assert cli("info d.mat --dt 0.5 --json").json["stable"]


def test_a_negative_gain_and_a_percentage_are_values(cli):
    loworder.save(loworder.load("g.mat"), "g.csv", omega=np.geomspace(0.1, 10, 40))
    small = cli("reduce g.csv -r 2 --effort quick --dc-gain -1e-3 --json").json["model"]
    assert_allclose(transfer(loworder.StateSpace(*(small[name] for name in "ABCD")), [0]), -1e-3, rtol=1e-6)
    assert cli("reduce g.mat --tol 1% --method bt --json").json["relative_error"] <= 0.01


def test_a_band_in_hertz_is_drawn_in_hertz(cli):
    assert cli("error g.mat g.mat --band 1kHz:2kHz --plot p.svg").status == 0
    assert "Frequency (Hz)" in Path("p.svg").read_text()


def test_a_subcircuit_that_is_no_network_says_so(cli):
    assert "a transfer block; --kind" in cli("reduce g.mat -r 2 --method bt -o s.cir").out
    assert "transfer block" not in cli("reduce g.mat -r 2 --method bt --kind Y -o s.cir").out
