"""`info`, `error` and `methods`."""

import numpy as np
from numpy.testing import assert_allclose

import loworder
from loworder import StateSpace
from loworder.methods.table import METHODS

from support import difference, oracle_h2, oracle_hankel_values, oracle_peak


def test_info_agrees_with_the_oracles(cli):
    facts, g = cli("info wide.mat --json").json, loworder.load("wide.mat")
    values, peak = oracle_hankel_values(g), oracle_peak(g)
    assert (facts["order"], facts["inputs"], facts["outputs"], facts["stable"]) == (8, 3, 2, True)
    assert_allclose([facts["hinf_norm"], facts["h2_norm"]], [peak, oracle_h2(g)], rtol=1e-7)
    assert_allclose(facts["hankel_singular_values"], values, rtol=1e-5)
    assert facts["least_orders"]["0.01"] == (values > 0.01 * peak).sum()


def test_an_infinite_norm_is_valid_json(cli):
    loworder.save(StateSpace.from_tf([1], np.poly([1, 0, -2])), "u.mat")
    facts = cli("info u.mat --json").json
    assert (facts["hinf_norm"], facts["unstable_poles"], facts["marginal_poles"]) == ("inf", 1, 1)
    assert "no: 1 unstable pole and 1 marginal pole" in cli("info u.mat").out
    assert cli("error g.mat u.mat --json").json["error"] == "inf"
    assert "differ in an unstable" in cli("error g.mat u.mat").out


def test_info_gives_the_active_band(cli):
    # |2 / (j w + 1)| exceeds 1 below w = sqrt(3), by 1 at most.
    loworder.save(StateSpace(-1, 1, 2, kind="S"), "s.mat")
    test = cli("info s.mat --json").json["passivity"]
    assert_allclose([test["violation"], *test["bands"][0]], [1, 0, 3**0.5], rtol=1e-6)
    assert "0 rad/s to 1.732 rad/s" in cli("info s.mat").out
    assert "yes (positive-real" in cli("info s.mat --passive positive-real").out


def test_info_shows_samples_in_hertz(cli):
    out = cli("info example:line").out
    assert "10 MHz to 5 GHz" in out
    assert "yes (bounded-real, on the samples)" in out


def test_info_scales_to_a_sparse_model(cli):
    facts, g = cli("info example:rod:6000 --json").json, loworder.load("example:rod:6000")
    assert (facts["figures"], facts["stable"], facts["order"]) == ("estimated", True, 6000)
    assert_allclose(facts["hinf_norm"], abs(loworder.response(g, 0)).item(), rtol=1e-4)  # heat peaks at rest


def test_info_gives_the_sizes_where_the_analysis_fails(cli, monkeypatch):
    def fail(*_, **__):
        raise loworder.SolverError("Too many resonances.")

    monkeypatch.setattr("loworder.api.describe.describe", fail)
    status, out, _ = cli("info g.mat")
    assert status == 0
    assert "8 states" in out
    assert "could not be computed. Too many resonances." in out


def test_a_name_cannot_steer_the_terminal(cli):
    loworder.save(StateSpace(-1, 1, 1, input_names=["[bold]u\x1b[2J"]), "n.mat")
    out = cli("info n.mat").out
    assert "[bold]u" in out
    assert "\x1b" not in out


def test_h2_residual_tells_an_optimum_from_truncation(cli):
    cli("reduce g.mat -r 2 --norm h2 -o best.mat")
    cli("reduce g.mat -r 2 --method bt -o bt.mat")
    best, truncated = (cli(f"error g.mat {name}.mat --norm h2 --json").json for name in ("best", "bt"))
    assert_allclose(truncated["error"], oracle_h2(difference(loworder.load("g.mat"), loworder.load("bt.mat"))))
    assert best["optimality"]["interpolation"] < 1e-2 * truncated["optimality"]["interpolation"]
    assert "Optimality residual" in cli("error g.mat bt.mat --norm h2").out


def test_methods_lists_the_whole_table(cli):
    listed = {line.split()[0] for line in cli("methods").out.splitlines() if line}
    assert listed >= {row.name for row in METHODS}
    assert len(cli("methods --json").json) == len(METHODS)
    assert "interpolation:" in cli("methods irka").out
